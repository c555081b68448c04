"""Signs that an estimate fits its data for the wrong reason."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seawaves.arrays import Array
from seawaves.inverse import Solution
from seawaves.profile.forward.problem import ProfileProblem
from seawaves.profile.model.layers import LAYERS
from seawaves.profile.model.parameters import Parameters
from seawaves.profile.results.quantities import quantities, solved_quantities

# The data draw an estimate only part of the way from the prior, so it is this far out in well under one
# plate in a hundred.
_FAR_SIGMAS = 3.0

# The likely causes that the warnings name.
_WRONG_LAYERS = "the start's water depth, sediments or Moho are wrong"
_WRONG_WAVE = "a datum has the wrong mode, period or unit"
_LOVE_AGAINST_RAYLEIGH = "the Love and Rayleigh velocities are of different places or one of them is biased"
_WRONG_AMPLITUDES = (
    "the amplitudes are peak to peak where zero to peak is meant, or lateral structure mimics them"
)
_WAVES_DISAGREE = "the 2θ terms of different waves disagree"
_WRONG_MOHO = "the Moho is not where the start has it"
_THINNER_CRUST = "the crust is thinner, or the sediments thicker, than in the start"


class _Advice(NamedTuple):
    """What to say of a field that is far from its prior."""

    label: str
    cause: str
    key: str
    """The setting that widens that prior."""


_ADVICE = {
    "water": _Advice("The water depth", "the start has the wrong depth", "seafloor_sigma_km"),
    "sediments": _Advice(
        "The sediments' thickness", f"there is a deep basin, or {_WRONG_WAVE}", "basement_sigma_km"
    ),
    "crust": _Advice("The crust's thickness", "the start is another kind of plate", "moho_sigma_km"),
    "sediment_vs": _Advice(
        "The sediments' Vs", f"{_WRONG_WAVE}, or they are of another kind", "sediment_vs_amplitude"
    ),
    "sediment_vp": _Advice("The sediments' Vp", _WRONG_LAYERS, "vp_amplitude"),
    "vsv": _Advice("Vsv", f"{_WRONG_LAYERS}, or {_WRONG_WAVE}", "vsv_amplitude or crust_vsv_amplitude"),
    "xi": _Advice("ξ", f"{_LOVE_AGAINST_RAYLEIGH}, or {_WRONG_LAYERS}", "xi_amplitude"),
    "vp": _Advice("Vp/Vs", _WRONG_LAYERS, "vp_amplitude"),
    "eta": _Advice("η", _LOVE_AGAINST_RAYLEIGH, "eta_amplitude"),
    "gc": _Advice("Gc", _WRONG_AMPLITUDES, "g_amplitude"),
    "gs": _Advice("Gs", _WRONG_AMPLITUDES, "g_amplitude"),
    "bc": _Advice("Bc", _WRONG_AMPLITUDES, "b_amplitude"),
    "bs": _Advice("Bs", _WRONG_AMPLITUDES, "b_amplitude"),
    "hc": _Advice("Hc", _WRONG_AMPLITUDES, "h_amplitude"),
    "hs": _Advice("Hs", _WRONG_AMPLITUDES, "h_amplitude"),
    "ec": _Advice("Ec", _WRONG_AMPLITUDES, "e_amplitude"),
    "es": _Advice("Es", _WRONG_AMPLITUDES, "e_amplitude"),
    "b_over_g": _Advice("b/g", _WAVES_DISAGREE, "b_over_g_sigma"),
    "h_over_g": _Advice("h/g", _WAVES_DISAGREE, "h_over_g_sigma"),
}


class _RockRange(NamedTuple):
    """The values that a quantity has in real rocks, and the likely cause of an estimate outside them."""

    quantity: str
    label: str
    least: float
    most: float
    cause: str


# Cold, depleted peridotite reaches a Vs of 4.85 km/s, and a few per cent of melt brings it to 3.8. Gabbro
# and granulite stay under 4.2. Olivine aggregates keep ξ and η within 0.2 of one, and G/L and E/N under
# 15 %. Each bound lies a little beyond these.
_ROCK_RANGES = {
    "crust": (
        _RockRange("vsv_km_s", "Vsv", 1.2, 4.4, _THINNER_CRUST),
        _RockRange("vp_vs", "Vp/Vs", 1.45, 2.8, _WRONG_LAYERS),
        _RockRange("xi", "ξ", 0.7, 1.4, _WRONG_LAYERS),
    ),
    "mantle": (
        _RockRange("vsv_km_s", "Vsv", 3.6, 5.0, f"{_WRONG_MOHO}, or {_WRONG_WAVE}"),
        _RockRange("vp_vs", "Vp/Vs", 1.55, 2.1, _WRONG_LAYERS),
        _RockRange("xi", "ξ", 0.78, 1.28, f"{_LOVE_AGAINST_RAYLEIGH}, or {_WRONG_LAYERS}"),
        _RockRange("eta", "η", 0.75, 1.25, _LOVE_AGAINST_RAYLEIGH),
        _RockRange("g", "G/L", 0.0, 0.17, _WRONG_AMPLITUDES),
        _RockRange("e", "E/N", 0.0, 0.17, _WRONG_AMPLITUDES),
    ),
}
# Below this, pressure alone takes the mantle toward the bounds.
_SHALLOW_MANTLE_KM = 250.0
# Where each part is looked at, as shares of its thickness. They keep clear of the interfaces, and crowd
# toward the top, where the data see most and the estimate changes fastest.
_SAMPLED_SHARES = np.linspace(0.03, 0.99, 60) ** 2


class _Gap(NamedTuple):
    """Where a rival optimum is farthest from the solution in one field. Gaps are ordered by their sigmas."""

    sigmas: float
    field: str
    depth_km: float
    log_ratio: float


def implausibilities(parameters: Parameters, best: Array) -> list[str]:
    """Return a warning for each unknown far outside its prior, and for each value that no rock has."""
    return [*_far_from_prior(parameters, best), *_unlike_any_rock(parameters, best)]


def ambiguity(problem: ProfileProblem, solution: Solution) -> str | None:
    """Return a warning if another optimum is nearly as probable as the solution, and outside its intervals."""
    widest = max(_gaps_to_rivals(problem, solution), default=None)
    if widest is None or widest.sigmas <= _FAR_SIGMAS:
        return None
    # The fields of Vsv and ξ are logarithms.
    per_cent = 100 * np.expm1(widest.log_ratio)
    return (
        f"A second plate fits the velocities about as well. Its {_ADVICE[widest.field].label} near "
        f"{widest.depth_km:.3g} km differs by {per_cent:+.0f} %, or {widest.sigmas:.1f} sigma. The intervals "
        "leave it out, and so do those of G and E. Add other periods or modes, or narrow what you know."
    )


def _gaps_to_rivals(problem: ProfileProblem, solution: Solution) -> Iterator[_Gap]:
    parameters = problem.parameters
    posterior_sigma = solution.sigma()
    for field in parameters.fields:
        if field.name not in ("vsv", "xi"):
            continue
        block = parameters.slices[field.name]
        for rival in problem.rivals:
            change = rival[block] - solution.model[block]
            sigmas = _in_sigmas(change, posterior_sigma[block])
            worst = sigmas.argmax()
            yield _Gap(sigmas[worst], field.name, parameters.depth_km(field)[worst], change[worst])


def _in_sigmas(change: Array, sigma: Array) -> Array:
    """Return |change| / sigma, and zero at a knot that is held."""
    return np.abs(np.divide(change, sigma, out=np.zeros_like(change), where=sigma > 0))


def _far_from_prior(parameters: Parameters, best: Array) -> Iterator[str]:
    for field in parameters.fields:
        if not field.prior.rank:  # it is held
            continue
        # The prior's covariance is root @ rootᵀ, so a knot's sigma is the length of its row.
        prior_sigma = np.linalg.norm(field.prior.root, axis=1)
        change = best[parameters.slices[field.name]] - field.prior.mean
        sigmas = _in_sigmas(change, prior_sigma)
        if sigmas.max() <= _FAR_SIGMAS:
            continue
        advice = _ADVICE[field.name]
        subject = advice.label
        if field.name in LAYERS:
            layer = LAYERS.index(field.name)
            found_km = parameters.thickness_km(best)[layer]
            start_km = parameters.extent.interfaces.thickness_km[layer]
            subject += f", {found_km:.2f} km against the start's {start_km:.2f} km,"
        elif field.knots.size:
            subject += f" near {parameters.depth_km(field)[sigmas.argmax()]:.3g} km"
        yield (
            f"{subject} is pulled {sigmas.max():.1f} sigma from its prior, so the intervals may not hold. "
            f"Most likely {advice.cause}. Mend that, or widen {advice.key}."
        )


def _unlike_any_rock(parameters: Parameters, best: Array) -> Iterator[str]:
    solved = set(solved_quantities(parameters))
    if "vsv_km_s" in solved:
        solved.add("vp_vs")
    found = parameters.interfaces(best)
    spans_km = {"crust": (found.basement_km, found.moho_km), "mantle": (found.moho_km, _SHALLOW_MANTLE_KM)}
    for part, (top_km, bottom_km) in spans_km.items():
        if bottom_km <= top_km:
            continue
        depth_km = top_km + (bottom_km - top_km) * _SAMPLED_SHARES
        profiles = {name: stack[0] for name, stack in quantities(parameters, best[None], depth_km).items()}
        profiles["vp_vs"] = np.sqrt(profiles["C"] / profiles["L"])  # of waves that travel vertically
        for rocks in _ROCK_RANGES[part]:
            values = profiles[rocks.quantity]
            excess = np.maximum(rocks.least - values, values - rocks.most)
            if rocks.quantity in solved and excess.max() > 0:
                worst = excess.argmax()
                yield (
                    f"{rocks.label} is {values[worst]:.2f} at {depth_km[worst]:.3g} km, but no rock of the "
                    f"{part} lies outside {rocks.least:g} to {rocks.most:g}. Most likely {rocks.cause}."
                )
