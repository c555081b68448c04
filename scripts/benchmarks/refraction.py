"""The ray tracer beside three eikonal solvers, on the grid of Dunn et al. (2000): one instrument and 480 shots."""

import time

import numpy as np
from measured import Figure, fastest

from seawaves.tomography import Medium, Surface

NODES, SPACING_KM = (169, 125, 56), 0.25
TOP_KM_S, GRADIENT = 4.0, 0.3
DEPTH_KM = 0.5  # inside the grid, since ttcrpy cannot trace from its face
INSTRUMENT = np.array([18.1, 14.3, DEPTH_KM])
SHOTS = np.column_stack(
    [np.random.default_rng(0).uniform((1, 1), (41, 30), (480, 2)), np.full(480, DEPTH_KM)]
)
WANTED_MS, PATIENCE_S = 2.0, 5.0


def error_ms(time_s):
    exact_s = (
        2
        / GRADIENT
        * np.arcsinh(
            GRADIENT * np.linalg.norm(SHOTS - INSTRUMENT, axis=1) / (2 * (TOP_KM_S + GRADIENT * DEPTH_KM))
        )
    )
    return 1e3 * np.sqrt(np.mean((time_s - exact_s) ** 2))


def model(refinement=1):
    """Return the x, y and z axes, and the velocity at their nodes."""
    axes = [np.arange(refinement * (size - 1) + 1) * SPACING_KM / refinement for size in NODES]
    return axes, np.tile(TOP_KM_S + GRADIENT * axes[2], (axes[0].size, axes[1].size, 1))


def ours(axes, velocity):
    x, y, z = axes
    rock = np.zeros((z.size, x.size, y.size, 3))
    rock[..., 0] = np.moveaxis(velocity, 2, 0)
    return (
        Medium((z, x, y), [rock], Surface(x, y, np.zeros((x.size, y.size))), water_km_s=None)
        .trace(INSTRUMENT, SHOTS)
        .time_s
    )


def pykonal(axes, velocity):
    from pykonal.solver import PointSourceSolver

    solver = PointSourceSolver(coord_sys="cartesian")
    solver.velocity.min_coords, solver.velocity.node_intervals = (0, 0, 0), [axis[1] for axis in axes]
    solver.velocity.npts = velocity.shape
    solver.velocity.values, solver.src_loc = velocity, INSTRUMENT
    solver.solve()
    return solver.traveltime.resample(SHOTS)


def fteikpy(axes, velocity):
    from fteikpy import Eikonal3D

    cells = np.moveaxis((velocity[1:, 1:, 1:] + velocity[1:, 1:, :-1]) / 2, 2, 0).copy()
    return Eikonal3D(cells, [axes[0][1]] * 3).solve(INSTRUMENT[[2, 0, 1]])(SHOTS[:, [2, 0, 1]])


def ttcrpy(axes, velocity):
    from ttcrpy.rgrid import Grid3d

    grid = Grid3d(*axes, cell_slowness=False, interp_vel=True, weno=False, tt_from_rp=True)
    return grid.raytrace(INSTRUMENT[None], SHOTS, 1 / velocity)


def run():
    grid = model()
    yield Figure("Our RMS error (ms)", error_ms(ours(*grid)), at_most=WANTED_MS)
    our_s = fastest(3, ours=lambda: ours(*grid))["ours"]
    yield Figure("Our seconds, paths included", our_s)
    fteikpy(*grid)  # Numba compiles it
    for peer in (pykonal, fteikpy, ttcrpy):
        # A peer that is still short of the error when patience ends would need longer yet.
        for refinement in (1, 2, 3):
            finer, started = model(refinement), time.perf_counter()
            error = error_ms(peer(*finer))
            seconds = time.perf_counter() - started
            if error <= WANTED_MS or seconds > PATIENCE_S:
                break
        what = f"{peer.__name__} at {1e3 * SPACING_KM / refinement:.0f} m"
        yield Figure(f"{what}: RMS error (ms)", error)
        yield Figure(f"{what}: times slower", seconds / our_s, at_least=1)
