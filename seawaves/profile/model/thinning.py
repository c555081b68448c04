"""Fewer knots in the deep Earth, which the waves barely feel but the solver must carry at every step."""

from dataclasses import replace

import numpy as np

from mineos_wrap import ModelError
from mineos_wrap.material import COLUMNS
from seawaves.arrays import Mask
from seawaves.profile.model.parameters import Parameters

# Both are judgements, and `ProfileProblem.near` checks that they change no datum.
# Knots are dropped only below this multiple of the depth that is solved to, well clear of its fade.
_DEEP_FACTOR = 1.5
# Those that are left lie about this share of their depth apart.
_DEEP_SPACING = 0.15


def thinned(parameters: Parameters) -> Parameters:
    """Return the same unknowns in a model with fewer knots in the regions below them."""
    kept = _knots_to_keep(parameters)
    try:
        start = parameters.start.replace(**{name: getattr(parameters.start, name)[kept] for name in COLUMNS})
    except ModelError:  # a spline through the fewer knots overshoots
        return parameters
    # Knots are numbered upward, and all that are dropped lie below every field.
    dropped = np.sum(~kept)
    fields = tuple(replace(field, knots=field.knots - dropped) for field in parameters.fields)
    return replace(parameters, start=start, fields=fields)


def _knots_to_keep(parameters: Parameters) -> Mask:
    start = parameters.start
    is_above_step = np.diff(start.radius_km, prepend=0.0) == 0  # the centre counts as one
    is_below_step = np.append(is_above_step[1:], True)  # and so does the surface

    # A spline ties together all the knots between two discontinuities, so a region that holds any part of
    # a field is left whole.
    region = np.cumsum(is_above_step)
    top_knot = start.radius_km.size - 1
    deepest_knot = min(int(field.knots.min(initial=top_knot)) for field in parameters.fields)
    is_under_fields = region < region[deepest_knot]
    is_deep = is_under_fields & (start.depth_km > _DEEP_FACTOR * parameters.extent.bottom_km)

    # One knot is kept in each equal step of the logarithm of depth.
    band = np.floor(np.log(start.depth_km.clip(min=1)) / _DEEP_SPACING)
    starts_a_band = np.diff(band, prepend=0) != 0
    return ~is_deep | is_above_step | is_below_step | starts_a_band
