"""The options of the analysis of one site."""

from typing import Literal

from pydantic import PositiveFloat

from seawaves.settings import Settings

Pair = tuple[PositiveFloat, PositiveFloat]


class SiteSettings(Settings):
    """Reduced times by azimuth, and the hexagonal tensor that they give (Shearer and Orcutt 1986)."""

    phase: Literal["Pg", "Pn"] = "Pg"
    """The picks to fit."""
    range_km: Pair
    """Between which ranges."""
    reduction_km_s: PositiveFloat
    """About the speed of the rays at their deepest."""
    four_theta: bool = True
    """Fit a 4θ term too."""
    vp_km_s: Pair | None = None
    """Along and across the fast direction, at the depth of interest. With `vs_km_s`, it gives the tensor."""
    vs_km_s: Pair | None = None
    """The same of SV."""
    axis: Literal["fast", "slow"] = "fast"
    """The axis of symmetry is fast for olivine, whose aligned share is solved for, and slow for cracks,
    which are mapped.
    """
