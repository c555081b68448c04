"""One position and one orientation for each station of an archive.

Days are stacked together, so all must come from the same place and point the same way. A code that was
used again for a later deployment breaks that. So a station's site is found day by day, the usual one is
kept, and the days that disagree with it are left out.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from seawaves.geodesy import geodesic
from seawaves.io.waveforms import Span
from seawaves.waveforms.channels import COMPONENTS
from seawaves.waveforms.lookup import position
from seawaves.waveforms.orientation import orient_pair
from seawaves.waveforms.recordings import ArchiveMetadata

# Both are judgements. They are meant to pass the rounding by which two sources differ, and to catch an
# instrument that was put down anew.
_MOVED_KM = 0.05
"""It is 0.1 % of a path of 50 km."""
_TURNED_DEG = 2.0


@dataclass(frozen=True)
class Site:
    """A station's position, and the fields of its `PairOrientation`. What is not known is NaN."""

    latitude: float
    longitude: float
    elevation_km: float
    h1_azimuth_deg: float
    h2_clockwise: bool
    azimuth_from: str

    @property
    def is_placed(self) -> bool:
        """Whether its latitude and longitude are known."""
        return math.isfinite(self.latitude) and math.isfinite(self.longitude)

    def differs_from(self, other: "Site") -> bool:
        """Whether records from the two cannot be stacked together. An unknown azimuth differs from none."""
        apart_km = geodesic(self.latitude, self.longitude, other.latitude, other.longitude).distance_km
        turned_deg = (self.h1_azimuth_deg - other.h1_azimuth_deg + 180) % 360 - 180
        return bool(apart_km > _MOVED_KM or abs(turned_deg) > _TURNED_DEG)


def site_on_day(
    chosen: Mapping[str, Sequence[Span]], metadata: ArchiveMetadata, presume_clockwise: bool
) -> Site:
    """Describe a station on one day, given that day's spans by component."""
    by_component = {role: metadata.describe(chosen[role][0]) for role in COMPONENTS if role in chosen}
    channels = list(by_component.values())
    row = channels[0].row
    orientation = orient_pair(by_component.get("1"), by_component.get("2"), row, presume_clockwise)
    return Site(*position(channels), *orientation)


def usual_site(by_day: Mapping[int, Site]) -> tuple[Site | None, list[int]]:
    """Return a station's site on most days, and the days on which it lay or pointed elsewhere.

    A site with a known azimuth is preferred to one without, however few its days. The site is None if no
    day has a position.
    """
    # NaN differs from itself, so sites are told apart by how they print.
    label_of_day = {day: repr(site) for day, site in by_day.items()}
    sites = {label_of_day[day]: site for day, site in by_day.items() if site.is_placed}
    if not sites:
        return None, []
    n_days = Counter(label_of_day.values())

    def rank(label: str) -> tuple[bool, int]:
        has_azimuth = sites[label].azimuth_from != ""
        return has_azimuth, n_days[label]

    usual = sites[max(sites, key=rank)]
    elsewhere = {label for label, site in sites.items() if usual.differs_from(site)}
    return usual, [day for day, label in label_of_day.items() if label in elsewhere]
