"""The ray tracer beside three eikonal solvers: one instrument and 480 shots, in smooth, layered and rough rock."""

import importlib
import time
from functools import partial
from typing import NamedTuple

import numpy as np
from measured import Figure, fastest
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter
from support.layered_times import first_arrivals_s

from seawaves.tomography import Medium, Surface

SPACING_KM = 0.25
DUNN_NODES = (169, 125, 56)  # the grid of Dunn et al. (2000)
ROUGH_NODES = (121, 81, 29)  # smaller, so that fteikpy can converge on it
DEPTH_KM = 0.5  # inside the grid, since ttcrpy cannot trace from its face
TOP_KM_S, GRADIENT = 4.0, 0.3
LAYERS = (
    [0, 0.5, 0.75, 1, 2, 6, 6.25, 14],
    [2.4, 2.5, 3.2, 5.2, 6.7, 7.1, 7.9, 8.1],
)  # 2A, 2B, 3 and the mantle
WANTED_MS, LATEST_MS = 2.0, 5.0  # the RMS error, and the worst
PATIENCE_S = 12.0


class Model(NamedTuple):
    velocity: np.ndarray
    instrument: np.ndarray
    shots: np.ndarray

    @property
    def axes(self):
        return [np.arange(size) * SPACING_KM for size in self.velocity.shape]

    @property
    def range_km(self):
        return np.linalg.norm(self.shots - self.instrument, axis=1)


def survey(nodes, velocity_by_depth, instrument):
    far_corner = SPACING_KM * (np.array(nodes[:2]) - 1) - 1
    shots = np.column_stack(
        [np.random.default_rng(0).uniform(1, far_corner, (480, 2)), np.full(480, DEPTH_KM)]
    )
    velocity = np.broadcast_to(velocity_by_depth(np.arange(nodes[2]) * SPACING_KM), nodes)
    return Model(velocity, np.array([*instrument, DEPTH_KM]), shots)


def rms_ms(error_s):
    return 1e3 * np.sqrt(np.mean(error_s**2))


def smooth():
    """Return the model, and the exact times."""
    model = survey(DUNN_NODES, lambda z: TOP_KM_S + GRADIENT * z, (18.1, 14.3))
    return model, 2 / GRADIENT * np.arcsinh(
        GRADIENT * model.range_km / (2 * (TOP_KM_S + GRADIENT * DEPTH_KM))
    )


def layered():
    depth_km, vp_km_s = np.array(LAYERS)
    model = survey(DUNN_NODES, lambda z: np.interp(z, depth_km, vp_km_s), (18.1, 14.3))
    return model, first_arrivals_s(depth_km[1:] - DEPTH_KM, vp_km_s[1:], model.range_km, radius_km=1e9)


def rough():
    """5 % at a scale of 1.5 km. For want of a closed form, the times are fteikpy's on a grid four times as fine."""
    model = survey(ROUGH_NODES, lambda z: TOP_KM_S + GRADIENT * z, (4, 10))
    noise = gaussian_filter(np.random.default_rng(1).standard_normal(ROUGH_NODES), 3)
    model = model._replace(velocity=model.velocity * np.exp(0.05 * noise / noise.std()))
    return model, fteikpy(model, 4)()


def refined(model, refinement, at_cells=False):
    """Return finer axes, and the velocity at their nodes or at the middles of their cells."""
    velocity = model.velocity
    axes = [np.arange(refinement * (size - 1) + 1) * SPACING_KM / refinement for size in velocity.shape]
    for number, axis in enumerate(axes):
        wanted = (axis[1:] + axis[:-1]) / 2 if at_cells else axis
        along = RegularGridInterpolator(
            [model.axes[number]], np.moveaxis(velocity, number, 0), bounds_error=False, fill_value=None
        )
        velocity = np.moveaxis(along(wanted[:, None]), 0, number)
    return axes, np.ascontiguousarray(velocity)


# Each of these prepares its input, and returns the job that is timed.


def ours(model):
    x, y, z = model.axes
    rock = np.zeros((z.size, x.size, y.size, 3))
    rock[..., 0] = np.moveaxis(model.velocity, 2, 0)
    ground = Surface(x, y, np.zeros((x.size, y.size)))
    return lambda: (
        Medium((z, x, y), [rock], ground, water_km_s=None).trace(model.instrument, model.shots).time_s
    )


def pykonal(model, refinement):
    from pykonal.solver import PointSourceSolver

    def job(axes, velocity):
        solver = PointSourceSolver(coord_sys="cartesian")
        solver.velocity.min_coords, solver.velocity.node_intervals = (0, 0, 0), [axis[1] for axis in axes]
        solver.velocity.npts = velocity.shape
        solver.velocity.values, solver.src_loc = velocity, model.instrument
        solver.solve()
        return solver.traveltime.resample(model.shots)

    return partial(job, *refined(model, refinement))


def fteikpy(model, refinement):
    from fteikpy import Eikonal3D

    axes, cells = refined(model, refinement, at_cells=True)
    cells = np.moveaxis(cells, 2, 0).copy()
    return lambda: Eikonal3D(cells, [axes[0][1]] * 3).solve(model.instrument[[2, 0, 1]])(
        model.shots[:, [2, 0, 1]]
    )


def ttcrpy(model, refinement):
    from ttcrpy.rgrid import Grid3d

    axes, velocity = refined(model, refinement)
    options = {"cell_slowness": False, "interp_vel": True, "weno": False, "tt_from_rp": True}
    return lambda: Grid3d(*axes, **options).raytrace(model.instrument[None], model.shots, 1 / velocity)


def can_load_ttcrpy():
    try:
        importlib.import_module("ttcrpy.rgrid")
    except ImportError as problem:
        print(f"      ttcrpy is left out. It needs the system's libOpenCL: {problem}")
        return False
    return True


def run():
    has_ttcrpy = can_load_ttcrpy()
    fteikpy(smooth()[0], 1)()  # Numba compiles it
    for make in (smooth, layered, rough):
        name = make.__name__
        model, exact_s = make()
        job = ours(model)
        error_s = job() - exact_s
        yield Figure(f"{name}: our RMS error (ms)", rms_ms(error_s), at_most=WANTED_MS)
        yield Figure(f"{name}: our worst error (ms)", 1e3 * np.abs(error_s).max(), at_most=LATEST_MS)
        our_s = fastest(3, ours=job)["ours"]
        yield Figure(f"{name}: our seconds, paths included", our_s)
        # In the rough model some of ttcrpy's rays leave the grid, and it stops with an error.
        for peer in (fteikpy, pykonal, ttcrpy) if has_ttcrpy and make is not rough else (fteikpy, pykonal):
            # A peer that is still short of those errors when patience ends would need longer yet.
            for refinement in (1, 2, 3):
                job = peer(model, refinement)
                started = time.perf_counter()
                error_s = job() - exact_s
                seconds = time.perf_counter() - started
                is_as_good = rms_ms(error_s) <= WANTED_MS and 1e3 * np.abs(error_s).max() <= LATEST_MS
                if is_as_good or seconds > PATIENCE_S:
                    break
            what = f"{name}: {peer.__name__} at {1e3 * SPACING_KM / refinement:.0f} m"
            yield Figure(f"{what}: RMS error (ms)", rms_ms(error_s))
            yield Figure(f"{what}: worst error (ms)", 1e3 * np.abs(error_s).max())
            yield Figure(f"{what}: times slower", seconds / our_s, at_least=20 if peer is fteikpy else 1)
