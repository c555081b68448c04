"""A tomogram with all that is needed to judge it, as one dataset: what teleseismic.nc holds."""

import xarray as xr

from seawaves.errors import InputError, warn
from seawaves.tasks import Runner, serial
from seawaves.tomography.teleseismic.tomogram import Tomogram
from seawaves.tomography.teleseismic.vp_vs import vp_vs_with_errors
from seawaves.tomography.teleseismic.york import Line, s_against_p

_LEAST_DRAWS = 2
"""Fewer models have no standard deviation."""


def teleseismic_image(
    tomogram: Tomogram, draws: int = 8, *, seed: int = 0, runner: Runner = serial
) -> tuple[xr.Dataset, Line | None]:
    """Return the velocities with a checkerboard test and their errors, and compare S with P.

    This gathers `Tomogram.dataset`, `Tomogram.checkerboard_test`, `Tomogram.errors`, `vp_vs_image` and
    `s_against_p`. The last two need both waves. Either is left out, with a warning, if it has too few.

    Parameters
    ----------
    tomogram
        From `invert_teleseismic`.
    draws
        Bootstrap models for the errors. Under two gives none.
    seed
        Of the bootstrap.
    runner
        What runs the bootstrap's solutions. By default they run one after another.

    Returns
    -------
    image : Dataset
        Over depth_km, x_km and y_km: hits and dws; and, as fractions, dlnvp and dlnvs, checkerboard and
        checkerboard_recovered, dlnvp_sigma and dlnvs_sigma, and dln_vp_vs with dln_vp_vs_sigma.
    line : Line or None
        S delay against P delay, if the waves could be compared.
    """
    image = tomogram.dataset.assign(tomogram.checkerboard_test())
    draws = draws if draws >= _LEAST_DRAWS else 0
    if draws:
        image = image.assign(tomogram.problem.grid.dataset(tomogram.errors(draws, seed, runner)))

    has_both_waves = "dlnvp" in image and "dlnvs" in image
    if not has_both_waves:
        return image, None
    try:
        image = image.assign(vp_vs_with_errors(tomogram, draws, seed, runner))
    except InputError as problem:
        warn(str(problem))
    try:
        return image, s_against_p(tomogram)
    except InputError as problem:
        warn(str(problem))
        return image, None
