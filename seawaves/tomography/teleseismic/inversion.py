"""Solving a teleseismic problem, with the damping and the size of the errors that the data choose."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from seawaves.arrays import Array, Mask
from seawaves.errors import listing, warn
from seawaves.inverse import Solution
from seawaves.inverse.marginal import marginal_rows, positive_fit
from seawaves.inverse.robust import LIMIT, times_usual
from seawaves.inverse.scales import adapt_amplitude
from seawaves.inverse.screening import warn_of_screening, warn_of_sources
from seawaves.inverse.sirt import sirt
from seawaves.tomography.teleseismic.domains import axis_weights, ray_moments, unit_delays_s
from seawaves.tomography.teleseismic.problem import TeleseismicProblem, weights_of
from seawaves.tomography.teleseismic.reweighting import first_weights, settled_weights
from seawaves.tomography.teleseismic.tomogram import Tomogram, term_count

# These three are judgements.
_USUAL_AMPLITUDE = 0.015
"""Where the choice of the prior's amplitude starts: a usual dln Vp in the upper mantle."""
_LARGEST_AMPLITUDE = 0.02
"""Where it stops. Errors that are correlated pass for structure, and would drive it higher."""
_RAYS_FOR_SCALES = 15_000
"""Choosing takes many solutions, and so many rays are ample to fix two numbers."""

_LARGEST_SHIFT_DEG = 1.0
"""Hammond and Toomey (2003, paragraph 21) damp the errors in distance to this. Few epicentres are so wrong."""


class _Scales(NamedTuple):
    """The prior's standard deviation of dln V, and the factor on the sigmas."""

    amplitude: float
    noise: float


def invert_teleseismic(problem: TeleseismicProblem, *, seed: int = 0) -> Tomogram:
    """Solve for the velocities, the terms of stations and events, and each domain's strength if it has none.

    With the symbols of `TeleseismicProblem`, and A the delays of the domains for a strength of one, this
    finds the unknowns m and the strengths a ≥ 0 that minimise::

        |P (d − A a − G m) / (k σ)|² + mᵀ C⁻¹ m

    The amplitude of the prior C, unless the settings give it, and the factor k on the sigmas are those
    under which the data are most probable (MacKay 1992). The strengths have no prior.

    A sigma that is far under all the others is raised. A delay that is far from the fit loses weight, and at five
    times the usual residual of its wave it is set aside. `Tomogram.to_dataframe` says which, and why.

    Parameters
    ----------
    problem
        From `teleseismic_problem`.
    seed
        Of the random vector, and the random sample of events, with which the amplitude and k are chosen.

    Returns
    -------
    Tomogram
        The image, its fit, and the tests of its resolution.

    Warns
    -----
    DataWarning
        If delays are set aside or their sigmas raised, if a station seems faulty, if an event moves by over 1°,
        and if the image is unphysical.

    Examples
    --------
    Make the delays of a slow body 60 km under a small array, and image it.

    >>> import seawaves
    >>> import numpy as np
    >>> import pandas as pd
    >>> latitude, longitude = np.mgrid[-0.6:0.6:4j, -0.6:0.6:4j].reshape(2, -1)
    >>> stations = pd.DataFrame({"station": range(16), "latitude": latitude, "longitude": longitude})
    >>> latitude, longitude = seawaves.geodesy.destination(0, 0, np.arange(0, 360, 45), 6000)
    >>> events = pd.DataFrame({"event": range(8), "event_latitude": latitude, "event_longitude": longitude})
    >>> delays = events.merge(stations, how="cross")
    >>> delays = delays.assign(event_depth_km=30, phase="P", delay_s=0.0, sigma_s=0.02)
    >>> settings = seawaves.tomography.TeleseismicSettings(max_depth_km=150, spacing_km=30)
    >>> empty = seawaves.tomography.teleseismic_problem(delays, settings)
    >>> body = -0.03 * empty.grid.spike(60, 0, 0, radius_km=30)
    >>> delays["delay_s"] = empty.paths @ body + np.random.default_rng(0).normal(0, 0.02, len(delays))
    >>> problem = seawaves.tomography.teleseismic_problem(delays, settings)
    >>> dlnvp = seawaves.tomography.invert_teleseismic(problem).dataset["dlnvp"]
    >>> dlnvp.sel(x_km=0, y_km=0).idxmin().item()
    60.0
    """
    settings = problem.settings
    domains = settings.domains
    weights = [axis_weights(domain.azimuth_deg, domain.dip_deg) for domain in domains]
    per_strength_s = unit_delays_s(ray_moments(domains, problem.grid, problem.rays), weights)  # A
    is_free = np.array([domain.strength is None for domain in domains], bool)
    strengths = np.array([domain.strength or 0.0 for domain in domains])
    scales = _Scales(settings.amplitude or _USUAL_AMPLITUDE, noise=1.0)

    isotropic_s = problem.corrected_s - per_strength_s @ strengths
    problem = problem._with_weights(first_weights(problem, isotropic_s))

    # The first choice of the scales takes wild delays, and those of the free domains, for structure or for
    # noise. So the choice is made again, once the weights and the strengths are roughly known.
    guess = None
    for is_first_round in (True, False):
        scales, solution = _choose_scales_and_solve(problem, isotropic_s, scales, guess, seed)
        if is_free.any():
            strengths[is_free] = _free_strengths(problem, solution, per_strength_s, strengths, is_free)
            isotropic_s = problem.corrected_s - per_strength_s @ strengths
            solution = replace(solution.problem, data=problem.relative(isotropic_s)).solve()
        if is_first_round:
            problem = problem._with_weights(settled_weights(problem, isotropic_s, solution, *scales))
            guess = solution.whitened

    model = solution.model
    if settings.method == "sirt":
        # SIRT, which Schutt and Humphreys (2004) use, is damped only by stopping: here at LSQR's misfit.
        model = sirt(solution.problem, abs(problem.matrix), solution.chi2)
    tomogram = Tomogram(problem, solution, model, scales.amplitude, scales.noise, strengths)
    _warn_of_doubts(tomogram)
    return tomogram


def _warn_of_doubts(tomogram: Tomogram) -> None:
    """Say which delays were set aside or had their sigmas raised, and whether the image is unphysical."""
    delays = tomogram.to_dataframe()
    warn_of_screening(delays, len(delays), "delays", "the reasons beside the residuals")
    for source in ("station", "event"):
        warn_of_sources(delays, source, "delays")
    _warn_of_station_terms(tomogram)
    _warn_of_event_terms(tomogram)
    if fault := tomogram.dataset.attrs.get("fault"):
        warn(fault)


def _warn_of_station_terms(tomogram: Tomogram) -> None:
    """Name the stations whose terms are far beyond their prior, which then leaves part of them to the image."""
    terms = tomogram.station_terms()
    in_sigmas = tomogram.solution.whitened[-len(terms) :]
    wild = terms[np.abs(times_usual(in_sigmas, least_scale=1.0)) > LIMIT]
    if len(wild):
        names = listing(f"{row.station} ({row.wave}, {row.term_s:+.2f} s)" for row in wild.itertuples())
        warn(
            f"These stations have terms far larger than expected, so the image under them may be false: {names}. "
            "Check their clocks and corrections, or raise station_sigma_s."
        )


def _warn_of_event_terms(tomogram: Tomogram) -> None:
    """Name the events whose distances change by more than a mislocation would explain."""
    terms = tomogram.event_terms()
    far = terms[terms["distance_shift_deg"].abs() > _LARGEST_SHIFT_DEG]
    if len(far):
        names = listing(
            f"{row.event} ({row.phase}, {row.distance_shift_deg:+.1f}°)" for row in far.itertuples()
        )
        warn(
            f"The distances of these events change by over {_LARGEST_SHIFT_DEG:g}°: {names}. Check their places. If "
            "those are right, the terms stand for structure, perhaps the image's: lower event_distance_sigma_deg."
        )


def _free_strengths(
    problem: TeleseismicProblem, solution: Solution, per_strength_s: Array, strengths: Array, is_free: Mask
) -> Array:
    """Return the best strengths of the free domains, with the velocities free to adjust to each value."""
    data_s = problem.corrected_s - per_strength_s[:, ~is_free] @ strengths[~is_free]
    columns_s = problem.relative(np.column_stack([per_strength_s[:, is_free], data_s]))
    # A few rows stand for all the delays, once the velocities and station terms are eliminated.
    rows = marginal_rows(solution.problem, columns_s)
    by_strength, data = rows[:, :-1], rows[:, -1]
    # Sheared olivine is fast along its axis, so no strength may be negative (Hammond and Toomey 2003, 4.2.1).
    best, _ = positive_fit(by_strength, data)
    return best


def _choose_scales_and_solve(
    problem: TeleseismicProblem, delays_s: Array, start: _Scales, guess: Array | None, seed: int
) -> tuple[_Scales, Solution]:
    """Return the most probable scales, and the solution of all the delays with them, perhaps from a guess of z."""
    kept = _sample_of_events(problem, seed)
    sample = problem if kept.all() else problem.select(kept)
    given = problem.settings.amplitude
    limits = (given, given) if given else (0.0, _LARGEST_AMPLITUDE)
    event_count = sample.event.max() + 1  # each event's mean takes a degree of freedom
    amplitude, noise_scale, solution = adapt_amplitude(
        partial(sample.linear, delays_s[kept]),
        start,
        terms=term_count(sample),
        removed=event_count + np.count_nonzero(weights_of(sample) == 0),
        amplitudes=limits,
        seed=seed,
    )
    if sample is not problem:
        solution = problem.linear(delays_s, amplitude, noise_scale).solve(guess)
    return _Scales(amplitude, noise_scale), solution


def _sample_of_events(problem: TeleseismicProblem, seed: int) -> Mask:
    """Flag the rays of whole events, drawn at random until there are `_RAYS_FOR_SCALES` or no more."""
    event_count = problem.event.max() + 1
    turn_of_event = np.random.default_rng(seed).permutation(event_count)
    turn_of_ray = turn_of_event[problem.event]
    last_turn = np.sort(turn_of_ray)[:_RAYS_FOR_SCALES][-1]
    return turn_of_ray <= last_turn
