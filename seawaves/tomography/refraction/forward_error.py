"""The tracer's own error in a final model, estimated by tracing some of the rays again, more finely.

Bending errs by the square of a segment's length, so with twice as many segments three quarters of that error shows.
A branch that the usual mesh missed shows in full, if the finer mesh finds it.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawaves.arrays import Array
from seawaves.errors import warn
from seawaves.tasks import serial
from seawaves.tomography.refraction.derivatives import Traced
from seawaves.tomography.refraction.gathers import trace_survey
from seawaves.tomography.refraction.problem import RefractionProblem
from seawaves.tomography.refraction.reweighting import pick_sigmas_s
from seawaves.tomography.refraction.survey import Survey

_REFINEMENT = 2.0

# The sample. Each instrument costs a sweep of the finer mesh, and so many rays fix an RMS to about a tenth.
_INSTRUMENTS = 3
_PICKS_EACH = 80

_TOLERATED_SIGMAS = 1 / 3
"""An RMS error of this share of the sigmas adds a tenth to χ² per pick."""


def forward_errors_s(problem: RefractionProblem, vector: Array, traced: Traced) -> pd.Series:
    """Return the predicted time less a finer one, for a sample of the picks that have a ray, by their index."""
    with_ray = np.flatnonzero(np.isfinite(traced.time_s))
    station = problem.station[with_ray]
    sampled = [
        _spread(with_ray[station == number], _PICKS_EACH)
        for number in _spread(np.unique(station), _INSTRUMENTS)
    ]
    if not sampled:
        return pd.Series(dtype=float)
    rows = np.concatenate(sampled)
    survey = Survey(problem.survey.shots[rows], problem.survey.instruments[rows])
    phase = problem.picks["phase"].to_numpy(str)[rows]
    finer_s = trace_survey(problem.model, vector, survey, phase, serial, _REFINEMENT).time_s
    static_s = vector[problem.model._unknowns.slices["stations"]][problem.station[rows]]
    return pd.Series(traced.time_s[rows] - static_s - finer_s, problem.picks.index[rows]).dropna()


def warn_of_forward_error(error_s: pd.Series, problem: RefractionProblem) -> None:
    """Warn if the tracer's errors are not well under the sigmas of their picks."""
    sigma_s = pd.Series(pick_sigmas_s(problem), problem.picks.index).loc[error_s.index]
    in_sigmas = ((error_s / sigma_s) ** 2).mean() ** 0.5
    if in_sigmas > _TOLERATED_SIGMAS:
        warn(
            f"The rays' own error is about {1e3 * (error_s**2).mean() ** 0.5:.1f} ms RMS, which is {in_sigmas:.1f} of "
            "the picks' sigmas, so the image may have fitted it. Check that sigma_s is realistic, or smooth the "
            "model with a longer correlation_km."
        )


def _spread(values: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    """Return at most so many values, from the middles of equal parts."""
    count = min(most, values.size)
    return values[((np.arange(count) + 0.5) * values.size / count).astype(int)]
