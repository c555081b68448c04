"""What to measure from cross-spectra, and which measurements to keep."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from seawaves.dispersion.bessel import BesselKind
from seawaves.settings import Settings


def _velocity_range(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("write the slower velocity first, then a faster one")
    if limits[1] > 20:
        raise ValueError("these are km/s; divide m/s by 1000")
    return limits


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, int | float | str) else value


VelocityRange = Annotated[tuple[PositiveFloat, PositiveFloat], AfterValidator(_velocity_range)]
Periods = Annotated[
    tuple[PositiveFloat, ...],
    BeforeValidator(_as_list),
    Field(min_length=1),
    AfterValidator(lambda periods: tuple(sorted(set(periods)))),
]


class Branch(Settings):
    """One mode on one component, and the periods at which to measure it."""

    wave: Literal["rayleigh", "love"]
    """The type of surface wave."""
    mode: int = Field(default=0, ge=0)
    """0 is the fundamental. Ridges are counted from the slowest, unless a window or a model picks one."""
    component: Literal["ZZ", "RR", "TT", "PP"] | None = None
    """ZZ for Rayleigh waves and TT for Love waves, if not given. PP is pressure."""
    periods_s: Periods
    """The periods to report."""
    group_velocity_km_s: VelocityRange | None = None
    """Keep only arrivals between these group velocities, with cosine flanks outside them."""
    phase_velocity_km_s: VelocityRange | None = None
    """Look for the ridge only between these phase velocities. Otherwise 0.3 to 6.5 km/s are searched."""
    bessel: BesselKind | None = None
    """The function to fit. If not given, J0 for ZZ and PP, and J0-J2 for RR and TT."""

    @model_validator(mode="after")
    def _component_records_wave(self) -> Self:
        if (self.wave == "love") != (self.measured_on == "TT"):
            cure = "TT" if self.wave == "love" else "ZZ, RR or PP"
            raise ValueError(f"{self.wave.title()} waves are not measured on {self.component}. Use {cure}")
        return self

    @property
    def measured_on(self) -> str:
        """The component, given or implied."""
        return self.component or ("TT" if self.wave == "love" else "ZZ")

    @property
    def horizontal(self) -> bool:
        """Whether the component holds a little of the other type of wave as well."""
        return self.measured_on in ("RR", "TT")

    @property
    def fitted_with(self) -> BesselKind:
        """The Bessel function, given or implied."""
        return self.bessel or ("J0-J2" if self.horizontal else "J0")

    @property
    def label(self) -> str:
        """A name for messages and figures."""
        return f"{branch_name(self.wave, self.mode)} on {self.measured_on}"


def branch_name(wave: str, mode: int) -> str:
    """Return a name such as "Rayleigh 1"."""
    return f"{wave.title()} {mode}"


class DispersionSettings(Settings):
    """How each pair is fitted, and which of its measurements are accepted."""

    bandwidth: float = Field(default=0.08, ge=0.04, le=0.25)
    """Standard deviation of the Gaussian that each period is measured under, as a fraction of frequency.
    A wider one is less noisy; a narrower one makes neighbouring periods more independent."""
    min_wavelengths: float = Field(default=1.5, ge=1)
    """Reject paths shorter than so many wavelengths."""
    min_distance_km: float = Field(default=0, ge=0)
    """Reject shorter paths at every period. Russell et al. (2019) used 200."""
    max_distance_km: PositiveFloat | None = None
    """Reject longer paths."""
    min_snr: float = Field(default=3, ge=2)
    """The least ratio of the fitted envelope to its error. Its inverse is the error of the phase in radians."""
    max_misfit: PositiveFloat = 0.7
    """The most residual power, as a fraction of the predicted power, in the lags around the arrival."""

    @model_validator(mode="after")
    def _distances_in_order(self) -> Self:
        if self.max_distance_km is not None and self.max_distance_km <= self.min_distance_km:
            raise ValueError("max_distance_km must be greater than min_distance_km")
        return self
