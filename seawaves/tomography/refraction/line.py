"""Whether a survey is a line, and where that line runs.

Under a line the model is the same at every distance across it. The shots and the instruments stay where they
are, and the rays are traced in three dimensions between them, so every offset is the true one. Nothing is
projected onto the line but the model.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seawaves.arrays import Array
from seawaves.errors import warn
from seawaves.geodesy import LocalFrame, geodesic
from seawaves.io.line_picks import ALONG_COLUMNS
from seawaves.tomography.refraction.settings import RefractionSettings

_OFF_LINE_SHARE = 0.05
"""On a line, no shot or instrument is farther from it than this share of the median range. Half of the rays
then head within 6° of the line, and they sweep a strip that is too narrow to show any change across it.
"""

_SAME_PLACE_SHARE = 0.01
"""Distances that the picks state agree with their coordinates if they differ by less than this share of the
line's length. That allows for a sphere or a map projection in place of the ellipsoid.
"""


@dataclass(frozen=True)
class SurveyLine:
    """The geodesic that passes nearest to the shots and the instruments of a survey.

    Attributes
    ----------
    frame : LocalFrame
        Its origin is where the distance along the line is zero.
    azimuth_deg : float
        Of the line at that origin, clockwise from north.
    off_line_km : float
        The greatest distance of a shot or an instrument from the line.
    allowed_km : float
        The most that this may be in a survey that counts as a line.
    has_own_distances : bool
        Whether distance along it is that of the picks' ``x_km`` and ``shot_x_km``. If not, it is zero at the
        western end.
    """

    frame: LocalFrame
    azimuth_deg: float
    off_line_km: float
    allowed_km: float
    has_own_distances: bool

    @property
    def holds_survey(self) -> bool:
        """Whether every shot and instrument is close enough to the line for the survey to count as one."""
        return self.off_line_km <= self.allowed_km


def fit_line(picks: pd.DataFrame) -> SurveyLine:
    """Return the line through a table like picks.csv: the principal axis of the places of its two ends."""
    latitude = np.concatenate([picks["shot_latitude"], picks["latitude"]])
    longitude = np.concatenate([picks["shot_longitude"], picks["longitude"]])
    # Each place counts once, however many picks it has.
    _, distinct = np.unique([latitude, longitude], axis=1, return_index=True)

    # A geodesic through the origin of this projection is straight in it. A place is north + i east.
    centred = LocalFrame.around(latitude[distinct], longitude[distinct])
    north_km, east_km = centred.north_east_km(latitude, longitude)
    place = north_km + 1j * east_km
    centre = place[distinct].mean()
    # Squaring doubles each argument, so the two halves of the line add up and do not cancel.
    direction = np.exp(1j * (np.angle(np.sum((place[distinct] - centre) ** 2)) / 2 % np.pi))
    turned = (place - centre) / direction
    along_km, across_km = turned.real, turned.imag

    shots, instruments = np.split(place, 2)
    off_line_km = float(np.abs(across_km).max())
    allowed_km = _OFF_LINE_SHARE * float(np.median(np.abs(shots - instruments)))

    stated = _stated_origin(picks, along_km, off_line_km)
    zero_km, sense = stated or (along_km.min(), 1)
    origin = centre + zero_km * direction
    ahead = origin + sense * direction  # by one km
    frame = LocalFrame(*map(float, centred.latitude_longitude(origin.real, origin.imag)))
    path = geodesic(frame.latitude, frame.longitude, *centred.latitude_longitude(ahead.real, ahead.imag))
    return SurveyLine(frame, float(path.azimuth_deg), off_line_km, allowed_km, stated is not None)


def line_to_solve(line: SurveyLine, settings: RefractionSettings) -> SurveyLine | None:
    """Return the line if the model is to be a section under it, and warn if the survey is too wide for that."""
    if settings.line is None:
        return line if line.holds_survey and settings.profile_azimuth_deg is None else None
    if settings.line and not line.holds_survey:
        warn(
            f"Shots or instruments lie up to {line.off_line_km:.1f} km off the line. Their offsets are the true "
            "ones, but any change of the rock across the line goes into the section or into the residuals."
        )
    if not settings.line and line.holds_survey:
        warn(
            "The survey is a line, but is solved in 3-D. Its rays can then pass beside slow rock, which no pick "
            "rules out, so the predicted times may stay early. Remove line: false."
        )
    return line if settings.line else None


def without_anisotropy(settings: RefractionSettings) -> RefractionSettings:
    """Return the settings for picks of one azimuth θ.

    They give only V (1 + ½ Bc/A cos 2θ + ½ Bs/A sin 2θ), which is one number for three unknowns.
    """
    if settings.anisotropy == "none":
        return settings
    warn(
        "The survey is a line, and anisotropy cannot be told from one azimuth, so it is not solved for. The "
        "velocities are those along the line."
    )
    return settings.model_copy(update={"anisotropy": "none", "four_theta": False})


def _stated_origin(picks: pd.DataFrame, along_km: Array, off_line_km: float) -> tuple[float, int] | None:
    """Return where the picks' own distances are zero, and whether they grow (1) or fall (−1) with `along_km`."""
    if not set(ALONG_COLUMNS) <= set(picks):
        return None
    stated_km = np.concatenate([pd.to_numeric(picks[name], errors="coerce") for name in ALONG_COLUMNS])
    tolerance_km = _SAME_PLACE_SHARE * np.ptp(along_km) + off_line_km
    for sense in (1, -1):
        zero_km = along_km - sense * stated_km
        if np.ptp(zero_km) <= tolerance_km:
            return float(np.median(zero_km)), sense
    warn("The picks' shot_x_km and x_km do not agree with their latitudes and longitudes, and are not used.")
    return None
