"""The mode solver beside disba, on the NoMelt job: 23 velocities on three branches."""

import numpy as np
from disba import PhaseDispersion
from measured import CASES, Figure, fastest, peak_memory_mb

from mineos_wrap import catalog, read_card, solve_branches

SHORT = np.array([5, 5.5, 6, 6.5, 7.5])
LONG = np.array([10, 12.5, 15, 20, 25, 32, 40, 50, 60, 80, 100, 120, 150])
JOB = (("rayleigh", 0, LONG), ("rayleigh", 1, SHORT), ("love", 0, SHORT))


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
    yield Figure("Gain from a second thread, cold", second_thread(model), at_least=1.7)
    yield Figure("Gain from a second thread, warm-started", second_thread(model, guesses), at_least=1.7)
    yield Figure("Cost of 10 times the periods", seconds["periods"] / seconds["cold"], at_most=10.5)
    yield Figure("Cost of 10 times the knots", seconds["dense"] / seconds["cold"], at_most=10)
    seconds = fastest(3, disba=peer, catalog=lambda: catalog(prem))
    yield Figure("PREM catalogue, in units of disba's job", seconds["catalog"] / seconds["disba"], at_most=35)
    code = f"from mineos_wrap import *; catalog(read_card({str(CASES / 'modes' / 'prem.card')!r}))"
    yield Figure("Peak memory of the catalogue (MB)", peak_memory_mb("-c", code)[1], at_most=200)
