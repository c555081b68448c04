"""The options of the analysis of one site."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PositiveFloat

from seawaves.settings import Settings

Pair = tuple[PositiveFloat, PositiveFloat]


def _increasing(values: tuple[float, ...]) -> tuple[float, ...]:
    if list(values) != sorted(set(values)):
        raise ValueError("the values must increase.")
    return values


Span = Annotated[Pair, AfterValidator(_increasing)]
Gradients = Annotated[tuple[Annotated[float, Field(ge=0, le=0.2)], ...], AfterValidator(_increasing)]


class SiteSettings(Settings):
    """Reduced times by azimuth, and the hexagonal tensor that they give (Shearer and Orcutt 1986)."""

    phase: Literal["Pg", "Pn"] = "Pg"
    """The picks to fit."""
    range_km: Span
    """Between which ranges."""
    reduction_km_s: PositiveFloat
    """About the speed of the rays at their deepest."""
    four_theta: bool = True
    """Fit a 4θ term too."""
    vp_km_s: Pair | None = None
    """Along and across the fast direction, at the depth of interest. By default they come from the fit."""
    vs_km_s: Pair | None = None
    """The same of SV. By default they come from the fit of any S picks, or else from the start."""
    depth_km: float | None = Field(None, ge=0)
    """The depth of interest below the seafloor, whose mean velocities are then the start's. By default it is where
    the rays turn, and they are the picks' own.
    """
    vp_error_km_s: float = Field(0.1, ge=0, le=1)
    """How far the P velocities may be wrong, which bounds A. The default is the paper's judgement."""
    vs_error_km_s: float = Field(0.1, ge=0, le=1)
    """The same of SV, which bounds D, and E if there are no S picks."""
    axis: Literal["fast", "slow"] = "fast"
    """The axis of symmetry is fast for olivine, whose aligned share is solved for, and slow for cracks,
    which are mapped.
    """


class ComparisonSettings(Settings):
    """How a record section is compared with the seismograms of a 1-D model."""

    component: Literal["vertical", "pressure"] = "vertical"
    """What the records are."""
    range_km: Span | None = None
    """The traces to use. By default all."""
    frequency_hz: float | None = Field(None, ge=2, le=50)
    """The centre of the band, which is about an octave wide. By default that of the arrivals."""
    gradients_per_s: Gradients = Field((0, 0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.06), min_length=2)
    """The gradients of Vp in the mantle for which seismograms are made. The best is sought between them."""
    method: Literal["reflectivity", "wkbj"] = "reflectivity"
    """How the waves in the rock are summed. `wkbj` is quicker, but can be wrong by a factor of two for Pn."""
