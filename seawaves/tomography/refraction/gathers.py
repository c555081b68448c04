"""The rays of a whole survey: its picks are sorted into gathers, one for each instrument, and shared among workers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawaves.arrays import Array
from seawaves.tasks import Runner
from seawaves.tomography.refraction.derivatives import Traced, join_traced, linearise
from seawaves.tomography.refraction.model import DIFFRACTIONS, RefractionModel
from seawaves.tomography.refraction.rays import Medium, RayPaths
from seawaves.tomography.refraction.survey import Survey

MOHO_PHASES = ("Pn", "PmP")

_MOST_BATCHES = 8
"""The instruments are traced in so many tasks. Each builds its own medium, so more would waste work."""

_LONGEST_STEP_CELLS = 4
"""A ray's segments are no longer than so many vertical spacings, nor than one horizontal spacing."""


class _Gather(NamedTuple):
    """The picks of one instrument that pass through the same medium."""

    instrument: Array
    diffraction: str
    """dPa or dPb, each of which has a medium of its own; or empty."""
    shots: Array
    phase: NDArray[np.str_]


def trace_survey(
    model: RefractionModel,
    vector: Array,
    survey: Survey,
    phase: NDArray[np.str_],
    runner: Runner,
    refinement: float = 1.0,
) -> Traced:
    """Trace the ray of every pick. The times have no static term."""
    gathers, rows = _gathers(survey, phase)
    shares = np.array_split(np.arange(len(gathers)), min(len(gathers), _MOST_BATCHES))
    batches = [[gathers[number] for number in share] for share in shares]
    # A copy has no cached matrices. They would be pickled for every task, and are quicker to make again.
    bare_model = replace(model)
    results = runner(partial(_trace_batch, bare_model, vector, refinement), batches, label="Tracing rays")
    return join_traced([part for batch in results for part in batch], order=np.argsort(rows))


def _gathers(survey: Survey, phase: NDArray[np.str_]) -> tuple[list[_Gather], NDArray[np.intp]]:
    """Return the picks as gathers, and the number of each pick's row in the order of the gathers."""
    keys = pd.DataFrame(survey.instruments, columns=["x", "y", "z"])
    keys["diffraction"] = np.where(np.isin(phase, DIFFRACTIONS), phase, "")
    # Sorting by medium first lets most batches build only one.
    rows_by_key = keys.groupby(["diffraction", "x", "y", "z"]).indices
    gathers = []
    all_rows = []
    for (diffraction, *instrument), rows in sorted(rows_by_key.items()):
        gathers.append(_Gather(np.array(instrument), diffraction, survey.shots[rows], phase[rows]))
        all_rows.append(rows)
    return gathers, np.concatenate(all_rows)


def _trace_batch(
    model: RefractionModel, vector: Array, refinement: float, gathers: Sequence[_Gather]
) -> list[Traced]:
    grid = model.grid
    step_km = float(min(grid.x_km[1] - grid.x_km[0], _LONGEST_STEP_CELLS * grid.depth_km[1]))
    media: dict[str, Medium] = {}
    traced = []
    for gather in gathers:
        if gather.diffraction not in media:
            media[gather.diffraction] = model.medium(vector, gather.diffraction, refinement)
        rays = _trace_gather(media[gather.diffraction], gather, step_km)
        traced.append(linearise(model, rays, gather.phase))
    return traced


def _trace_gather(medium: Medium, gather: _Gather, step_km: float) -> RayPaths:
    # To the tracer, a diffraction is the Pg of its own medium. A first arrival, P, is tried as Pg first.
    traced_as = np.where(np.isin(gather.phase, MOHO_PHASES), gather.phase, "Pg")
    rays = medium.trace(gather.instrument, gather.shots, traced_as.tolist(), step_km)
    first_arrivals = np.flatnonzero(gather.phase == "P")
    if medium.moho_km is not None and first_arrivals.size:
        pn = medium.trace(gather.instrument, gather.shots[first_arrivals], "Pn", step_km)
        for row, time_s, path in zip(first_arrivals, pn.time_s, pn.paths, strict=True):
            if time_s < rays.time_s[row]:
                rays.time_s[row] = time_s
                rays.paths[row] = path
    return rays
