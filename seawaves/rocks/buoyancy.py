"""The isostatic balance of melt, depletion and temperature (Schutt and Humphreys 2004, section 3.3)."""

from pydantic import Field, PositiveFloat

from seawaves.settings import Settings


class Balance(Settings):
    """A partly molten mantle that floats as high as the depleted mantle beside it. The defaults are Yellowstone's."""

    melt_fraction: float = Field(0.004, ge=0, le=0.5)
    """The mean, in the molten part."""
    basalt_km3: float = Field(1700.0, ge=0)
    """What was extracted."""
    depleted_km3: PositiveFloat = 33800.0
    """The mantle that it came from."""
    basalt_density_ratio: PositiveFloat = 0.932
    """Of the melt to its parent (Schutt et al. 2002, like the three below)."""
    dlnrho_dt: float = Field(-3.685e-5, lt=0)
    """Per K."""
    dlnrho_ddepletion: float = -7.025e-2
    """Per fraction removed."""
    dlnrho_dmelt: float = -1.391e-1
    """Per fraction of melt."""
    thickness_km: PositiveFloat = 110.0
    """Of the anomalous mantle."""
    relief_km: float = Field(0.3, ge=0)
    """How far the two may be from floating equally high."""

    @property
    def depletion(self) -> float:
        """The weight fraction of melt removed (their equation 5)."""
        return self.basalt_km3 * self.basalt_density_ratio / self.depleted_km3

    @property
    def temperature_k(self) -> tuple[float, float]:
        """How much hotter the molten part is, and the range that the relief allows (their equation 9)."""
        hotter = (
            self.dlnrho_ddepletion * self.depletion - self.dlnrho_dmelt * self.melt_fraction
        ) / self.dlnrho_dt
        return hotter, self.relief_km / self.thickness_km / -self.dlnrho_dt
