"""The mode solver beside disba, on the NoMelt job: 23 velocities on three branches."""

from functools import partial

import numpy as np
from disba import PhaseDispersion
from measured import CASES, Figure, fastest, peak_memory_mb

from benchmarks import _layered
from mineos_wrap import ModelError, catalog, read_card, solve_branches
from mineos_wrap.material import COLUMNS

SHORT = np.array([5, 5.5, 6, 6.5, 7.5])
LONG = np.array([10, 12.5, 15, 20, 25, 32, 40, 50, 60, 80, 100, 120, 150])
JOB = (("rayleigh", 0, LONG), ("rayleigh", 1, SHORT), ("love", 0, SHORT))

ERRORS = (1e-3, 1e-4)
COARSEST_TOLERANCE, CONVERGED_TOLERANCE = 1e-4, 1e-11


def disba_job(model):
    """One flat, isotropic layer for the water and for each interval of the top 670 km."""
    edges = np.unique([0, *model.depth_km[~model.fluid & (model.depth_km <= 670)]])
    layers = model.at((edges[1:] + edges[:-1]) / 2)
    speeds = {"rayleigh": (layers.vph_km_s, layers.vsv_km_s), "love": (layers.vph_km_s, layers.vsh_km_s)}
    solvers = {
        wave: PhaseDispersion(np.diff(edges), *pair, layers.density_g_cm3) for wave, pair in speeds.items()
    }
    return lambda: [solvers[wave](periods, mode=mode, wave=wave).velocity for wave, mode, periods in JOB]


def our_job(model, guesses=None, threads=1, job=JOB):
    """The model is made afresh each time, so nothing is carried over but the guesses."""
    return solve_branches(model.replace(), job, True, guesses, threads=threads)


def second_thread(model, guesses=None):
    """Twenty jobs in a row, as in an inversion, so that the time to wake a thread is paid once."""

    def twenty(threads):
        for _ in range(20):
            our_job(model, guesses, threads)

    seconds = fastest(one=lambda: twenty(1), two=lambda: twenty(2))
    return seconds["one"] / seconds["two"]


def our_velocities(model, tolerance=COARSEST_TOLERANCE):
    branches = solve_branches(model.replace(), JOB, tolerance=tolerance)
    return np.concatenate([modes.phase_velocity_km_s for modes in branches])


def fewest_knots(model, error):
    """Thin the card one region at a time, from the centre up, as far as keeps the error at our coarsest tolerance."""
    truth = our_velocities(model, CONVERGED_TOLERANCE)
    starts = np.flatnonzero(np.diff(model.radius_km) == 0) + 1
    kept, thinnest = np.ones(model.radius_km.size, bool), model
    for region in np.split(np.arange(kept.size), starts):
        for stride in (64, 32, 16, 8, 4, 2):
            trial = kept.copy()
            trial[region[:-1]] = np.arange(region.size - 1) % stride == 0
            try:
                thin = model.replace(**{name: getattr(model, name)[trial] for name in COLUMNS})
            except ModelError:  # the spline overshoots
                continue
            if np.abs(our_velocities(thin) / truth - 1).max() <= error:
                kept, thinnest = trial, thin
                break
    return thinnest


def at_equal_error(model):
    """Each program against its own converged answer, for velocities alone, from no guess."""
    by_branch = [_layered.cheapest(model, branch, ERRORS) for branch in JOB]

    def peer(error, search):
        return [_layered.velocities(*calls[error, search]) for calls in by_branch]

    whole = np.abs(our_velocities(model) / our_velocities(model, CONVERGED_TOLERANCE) - 1).max()
    yield Figure("Our error at our coarsest tolerance, on the whole card", whole, at_most=min(ERRORS))
    for error in ERRORS:
        thin = fewest_knots(model, error)
        seconds = fastest(
            usual=partial(peer, error, "usual"),
            tuned=partial(peer, error, "tuned"),
            ours=partial(our_velocities, thin),
        )
        layers = ", ".join(str(calls[error, "tuned"][0].thickness_km.size) for calls in by_branch)
        title = f"At an error of {error:.0e}, times faster than disba"
        yield Figure(f"{title} with its best layers", seconds["usual"] / seconds["ours"])
        yield Figure(
            f"{title} with its best search too ({thin.radius_km.size} knots; {layers} layers)",
            seconds["tuned"] / seconds["ours"],
        )


def run():
    model = read_card(CASES / "modes" / "nomelt.card")
    prem = read_card(CASES / "modes" / "prem.card")
    nearby = model.replace(vsv_km_s=model.vsv_km_s * 1.002, vsh_km_s=model.vsh_km_s * 1.002)
    guesses = [modes.phase_velocity_km_s for modes in our_job(nearby)]
    peer = disba_job(model)
    ours = np.concatenate([modes.phase_velocity_km_s for modes in our_job(model)])
    yield Figure(
        "Largest difference from flat, isotropic disba (%)",
        100 * np.abs(np.concatenate(peer()) / ours - 1).max(),
        at_most=4,
    )
    warm = np.concatenate([modes.phase_velocity_km_s for modes in our_job(model, guesses)])
    yield Figure("Warm against cold start, relative difference", np.abs(warm / ours - 1).max(), at_most=1e-8)

    many = [(wave, mode, np.geomspace(p[0], p[-1], 10 * p.size)) for wave, mode, p in JOB]
    depth = np.unique(model.depth_km)
    dense = model.with_knots(np.linspace(depth[:-1], depth[1:], 11).ravel())
    seconds = fastest(
        disba=peer,
        cold=lambda: our_job(model),
        warm=lambda: our_job(model, guesses),
        knots=lambda: [modes.knot_kernel("L") for modes in our_job(model, guesses)],
        periods=lambda: our_job(model, job=many),
        dense=lambda: our_job(dense),
    )
    yield Figure("disba's NoMelt job, velocities alone (ms)", 1e3 * seconds["disba"])
    yield Figure("Times faster with all kernels, cold", seconds["disba"] / seconds["cold"], at_least=4)
    yield Figure("Times faster, warm-started", seconds["disba"] / seconds["warm"], at_least=8)
    yield Figure(
        "Times faster, warm, kernels also carried to every knot", seconds["disba"] / seconds["knots"]
    )
    yield from at_equal_error(model)
    yield Figure("Gain from a second thread, cold", second_thread(model))
    yield Figure("Gain from a second thread, warm-started", second_thread(model, guesses))
    yield Figure("Cost of 10 times the periods", seconds["periods"] / seconds["cold"], at_most=10.5)
    yield Figure("Cost of 10 times the knots", seconds["dense"] / seconds["cold"], at_most=10)
    seconds = fastest(3, disba=peer, catalog=lambda: catalog(prem))
    yield Figure("PREM catalogue, in units of disba's job", seconds["catalog"] / seconds["disba"], at_most=35)
    code = f"from mineos_wrap import *; catalog(read_card({str(CASES / 'modes' / 'prem.card')!r}))"
    yield Figure("Peak memory of the catalogue (MB)", peak_memory_mb("-c", code)[1], at_most=200)
