"""Signs that an estimate fits its data for the wrong reason."""

from collections.abc import Iterator

import numpy as np

from seawaves.arrays import Array
from seawaves.inverse import Solution
from seawaves.profile.forward.problem import ProfileProblem
from seawaves.profile.model.layers import LAYERS, SIGMA_KEYS
from seawaves.profile.model.parameters import Parameters
from seawaves.profile.results import profiles

# The data draw an estimate only part of the way from the prior, so it is this far out in well under one
# plate in a hundred.
_FAR_SIGMAS = 3.0

_WRONG_LAYERS = "the start's water depth, sediments or Moho are wrong"
_WRONG_WAVE = "a datum has the wrong mode, period or unit"
_LOVE_AGAINST_RAYLEIGH = "the Love and Rayleigh velocities are of different places or one of them is biased"
_WRONG_AMPLITUDES = (
    "the amplitudes are peak to peak where zero to peak is meant, or lateral structure mimics them"
)

# By field: what it is, the likely cause if it is far from its prior, and the key that widens that prior.
_PULLS = {
    "water": ("The water depth", "the start has the wrong depth", SIGMA_KEYS[0]),
    "sediments": ("The sediments' thickness", f"there is a deep basin, or {_WRONG_WAVE}", SIGMA_KEYS[1]),
    "crust": ("The crust's thickness", "the start is another kind of plate", SIGMA_KEYS[2]),
    "sediment_vs": (
        "The sediments' Vs",
        f"{_WRONG_WAVE}, or they are of another kind",
        "sediment_vs_amplitude",
    ),
    "sediment_vp": ("The sediments' Vp", _WRONG_LAYERS, "vp_amplitude"),
    "vsv": ("Vsv", f"{_WRONG_LAYERS}, or {_WRONG_WAVE}", "vsv_amplitude or crust_vsv_amplitude"),
    "xi": ("ξ", f"{_LOVE_AGAINST_RAYLEIGH}, or {_WRONG_LAYERS}", "xi_amplitude"),
    "vp": ("Vp/Vs", _WRONG_LAYERS, "vp_amplitude"),
    "eta": ("η", _LOVE_AGAINST_RAYLEIGH, "eta_amplitude"),
    **{
        letter + part: (f"{letter.upper()}{part}", _WRONG_AMPLITUDES, f"{letter}_amplitude")
        for letter in "gbhe"
        for part in "cs"
    },
    "b_over_g": ("b/g", "the 2θ terms of different waves disagree", "b_over_g_sigma"),
    "h_over_g": ("h/g", "the 2θ terms of different waves disagree", "h_over_g_sigma"),
}

# The part of the plate, the quantity, its name, the range that rocks there have, and the likely cause of
# leaving it. Cold, depleted peridotite reaches a Vs of 4.85 km/s, and a few per cent of melt brings it to
# 3.8. Gabbro and granulite stay under 4.2. Olivine aggregates keep ξ and η within 0.2 of one, and G/L and
# E/N under 15 %. Each bound lies a little beyond these.
_ROCKS = (
    ("mantle", "vsv_km_s", "Vsv", 3.6, 5.0, f"the Moho is not where the start has it, or {_WRONG_WAVE}"),
    (
        "crust",
        "vsv_km_s",
        "Vsv",
        1.2,
        4.4,
        "the crust is thinner, or the sediments thicker, than in the start",
    ),
    ("mantle", "vp_vs", "Vp/Vs", 1.55, 2.1, _WRONG_LAYERS),
    ("crust", "vp_vs", "Vp/Vs", 1.45, 2.8, _WRONG_LAYERS),
    ("mantle", "xi", "ξ", 0.78, 1.28, f"{_LOVE_AGAINST_RAYLEIGH}, or {_WRONG_LAYERS}"),
    ("crust", "xi", "ξ", 0.7, 1.4, _WRONG_LAYERS),
    ("mantle", "eta", "η", 0.75, 1.25, _LOVE_AGAINST_RAYLEIGH),
    ("mantle", "g", "G/L", 0.0, 0.17, _WRONG_AMPLITUDES),
    ("mantle", "e", "E/N", 0.0, 0.17, _WRONG_AMPLITUDES),
)
# Below this, pressure alone takes the mantle toward the bounds.
_SHALLOW_MANTLE_KM = 250.0
_SOLVED_WITH = {"vp_vs": "vsv_km_s"}


def implausibilities(parameters: Parameters, best: Array) -> list[str]:
    """Return a warning for each unknown far outside its prior, and for each value that no rock has."""
    return [*_pulled(parameters, best), *_no_rock(parameters, best)]


def ambiguity(problem: ProfileProblem, solution: Solution) -> str | None:
    """Return a warning if another optimum is nearly as probable as the solution, and outside its intervals."""
    parameters, sigma, differences = problem.parameters, solution.sigma(), []
    for field in filter(lambda field: field.name in ("vsv", "xi"), parameters.fields):
        own = parameters.slices[field.name]
        for rival in problem.rivals:
            change = rival[own] - solution.model[own]
            sigmas = np.abs(np.divide(change, sigma[own], out=np.zeros_like(change), where=sigma[own] > 0))
            worst = sigmas.argmax()
            differences.append((sigmas[worst], field.name, parameters.depth_km(field)[worst], change[worst]))
    if not differences or max(differences)[0] <= _FAR_SIGMAS:
        return None
    size, name, depth_km, log_ratio = max(differences)
    return (
        f"A second plate fits the velocities about as well. Its {_PULLS[name][0]} near {depth_km:.3g} km differs "
        f"by {100 * np.expm1(log_ratio):+.0f} %, or {size:.1f} sigma. The intervals leave it out, and so do those of "
        "G and E. Add other periods or modes, or narrow what you know."
    )


def _pulled(parameters: Parameters, best: Array) -> Iterator[str]:
    for field in filter(lambda field: field.prior.rank, parameters.fields):
        sigma = np.linalg.norm(field.prior.root, axis=1)
        change = best[parameters.slices[field.name]] - field.prior.mean
        pull = np.abs(np.divide(change, sigma, out=np.zeros_like(sigma), where=sigma > 0))
        if pull.max() <= _FAR_SIGMAS:
            continue
        what, cause, key = _PULLS[field.name]
        if field.name in LAYERS:
            layer = LAYERS.index(field.name)
            start_km = parameters.extent.interfaces.thickness_km[layer]
            what += f", {parameters.thickness_km(best)[layer]:.2f} km against the start's {start_km:.2f} km,"
        elif field.knots.size:
            what += f" near {parameters.depth_km(field)[pull.argmax()]:.3g} km"
        yield (
            f"{what} is pulled {pull.max():.1f} sigma from its prior, so the intervals may not hold. Most likely "
            f"{cause}. Mend that, or widen {key}."
        )


def _no_rock(parameters: Parameters, best: Array) -> Iterator[str]:
    where, solved = parameters.interfaces(best), profiles.solved_quantities(parameters)
    spans_km = {"crust": (where.basement_km, where.moho_km), "mantle": (where.moho_km, _SHALLOW_MANTLE_KM)}
    for part, (top_km, bottom_km) in spans_km.items():
        if bottom_km <= top_km:
            continue
        depth_km = top_km + (bottom_km - top_km) * np.linspace(0.03, 0.99, 60) ** 2
        values = {name: own[0] for name, own in profiles.quantities(parameters, best[None], depth_km).items()}
        values["vp_vs"] = np.sqrt(values["C"] / values["L"])
        for own_part, name, label, least, most, cause in _ROCKS:
            excess = np.maximum(least - values[name], values[name] - most)
            if own_part == part and _SOLVED_WITH.get(name, name) in solved and excess.max() > 0:
                worst = excess.argmax()
                yield (
                    f"{label} is {values[name][worst]:.2f} at {depth_km[worst]:.3g} km, but no rock of the {part} "
                    f"lies outside {least:g} to {most:g}. Most likely {cause}."
                )
