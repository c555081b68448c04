"""The ray tracer beside three eikonal solvers: one instrument and 480 shots, in smooth, layered and rough rock."""

import time
from functools import partial

import numpy as np
from measured import Figure, fastest
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter
from support.layered_times import first_arrivals_s

from seawaves.tomography import Medium, Surface

NODES, SPACING_KM = (169, 125, 56), 0.25  # the grid of Dunn et al. (2000)
AXES = [np.arange(size) * SPACING_KM for size in NODES]
DEPTH_KM = 0.5  # inside the grid, since ttcrpy cannot trace from its face
INSTRUMENT = np.array([18.1, 14.3, DEPTH_KM])
SHOTS = np.column_stack(
    [np.random.default_rng(0).uniform((1, 1), (41, 30), (480, 2)), np.full(480, DEPTH_KM)]
)
RANGE_KM = np.linalg.norm(SHOTS - INSTRUMENT, axis=1)
TOP_KM_S, GRADIENT = 4.0, 0.3
LAYERS = (
    [0, 0.5, 0.75, 1, 2, 6, 6.25, 14],
    [2.4, 2.5, 3.2, 5.2, 6.7, 7.1, 7.9, 8.1],
)  # 2A, 2B, 3 and the mantle
WANTED_MS, PATIENCE_S = 2.0, 5.0
LATEST_MS = 5.0


def rms_ms(time_s, exact_s):
    return 1e3 * np.sqrt(np.mean((time_s - exact_s) ** 2))


def smooth():
    """Return the velocity at the nodes, and the exact times."""
    exact_s = 2 / GRADIENT * np.arcsinh(GRADIENT * RANGE_KM / (2 * (TOP_KM_S + GRADIENT * DEPTH_KM)))
    return np.broadcast_to(TOP_KM_S + GRADIENT * AXES[2], NODES), exact_s


def layered():
    depth_km, vp_km_s = np.array(LAYERS)
    exact_s = first_arrivals_s(depth_km[1:] - DEPTH_KM, vp_km_s[1:], RANGE_KM, radius_km=1e9)
    return np.broadcast_to(np.interp(AXES[2], depth_km, vp_km_s), NODES), exact_s


def rough():
    """5 % at a scale of 1.5 km. For want of a closed form, fteikpy is extrapolated to a spacing of zero."""
    noise = gaussian_filter(np.random.default_rng(0).standard_normal(NODES), 3)
    velocity = smooth()[0] * np.exp(0.05 * noise / noise.std())
    coarse_s, fine_s = (fteikpy(velocity, refinement)() for refinement in (2, 3))
    return velocity, 3 * fine_s - 2 * coarse_s  # Its error is proportional to the spacing.


def refined(velocity, refinement, at_cells=False):
    """Return finer axes, and the velocity at their nodes or at the middles of their cells."""
    axes = [np.arange(refinement * (size - 1) + 1) * SPACING_KM / refinement for size in NODES]
    for number, axis in enumerate(axes):
        wanted = (axis[1:] + axis[:-1]) / 2 if at_cells else axis
        along = RegularGridInterpolator(
            [AXES[number]], np.moveaxis(velocity, number, 0), bounds_error=False, fill_value=None
        )
        velocity = np.moveaxis(along(wanted[:, None]), 0, number)
    return axes, np.ascontiguousarray(velocity)


# Each of these prepares its input, and returns the job that is timed.


def ours(velocity):
    x, y, z = AXES
    rock = np.zeros((z.size, x.size, y.size, 3))
    rock[..., 0] = np.moveaxis(velocity, 2, 0)
    ground = Surface(x, y, np.zeros((x.size, y.size)))
    return lambda: Medium((z, x, y), [rock], ground, water_km_s=None).trace(INSTRUMENT, SHOTS).time_s


def pykonal(velocity, refinement):
    from pykonal.solver import PointSourceSolver

    def job(axes, velocity):
        solver = PointSourceSolver(coord_sys="cartesian")
        solver.velocity.min_coords, solver.velocity.node_intervals = (0, 0, 0), [axis[1] for axis in axes]
        solver.velocity.npts = velocity.shape
        solver.velocity.values, solver.src_loc = velocity, INSTRUMENT
        solver.solve()
        return solver.traveltime.resample(SHOTS)

    return partial(job, *refined(velocity, refinement))


def fteikpy(velocity, refinement):
    from fteikpy import Eikonal3D

    axes, cells = refined(velocity, refinement, at_cells=True)
    cells = np.moveaxis(cells, 2, 0).copy()
    return lambda: Eikonal3D(cells, [axes[0][1]] * 3).solve(INSTRUMENT[[2, 0, 1]])(SHOTS[:, [2, 0, 1]])


def ttcrpy(velocity, refinement):
    from ttcrpy.rgrid import Grid3d

    axes, velocity = refined(velocity, refinement)
    options = {"cell_slowness": False, "interp_vel": True, "weno": False, "tt_from_rp": True}
    return lambda: Grid3d(*axes, **options).raytrace(INSTRUMENT[None], SHOTS, 1 / velocity)


def run():
    fteikpy(smooth()[0], 1)()  # Numba compiles it
    for model in (smooth, layered, rough):
        name = model.__name__
        velocity, exact_s = model()
        job = ours(velocity)
        yield Figure(f"{name}: our RMS error (ms)", rms_ms(job(), exact_s), at_most=WANTED_MS)
        yield Figure(f"{name}: our latest ray (ms)", 1e3 * (job() - exact_s).max(), at_most=LATEST_MS)
        our_s = fastest(3, ours=job)["ours"]
        yield Figure(f"{name}: our seconds, paths included", our_s)
        for peer in (fteikpy, pykonal, ttcrpy):
            # A peer that is still short of the error when patience ends would need longer yet.
            for refinement in (1, 2, 3):
                job = peer(velocity, refinement)
                started = time.perf_counter()
                error = rms_ms(job(), exact_s)
                seconds = time.perf_counter() - started
                if error <= WANTED_MS or seconds > PATIENCE_S:
                    break
            what = f"{name}: {peer.__name__} at {1e3 * SPACING_KM / refinement:.0f} m"
            yield Figure(f"{what}: RMS error (ms)", error)
            yield Figure(f"{what}: times slower", seconds / our_s, at_least=20 if peer is fteikpy else 1)
