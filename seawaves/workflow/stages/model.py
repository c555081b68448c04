"""The `model` section: the Earth model that starting curves and depth inversions begin from."""

from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from mineos_wrap import EarthModel
from seawaves.io.models import read_model
from seawaves.settings import Settings
from seawaves.workflow.stage import InputPath, Outcome, Stage


class ModelSection(Settings):
    """The Earth model that starting curves and depth inversions begin from."""

    card: InputPath | None = None
    """A MINEOS card, or a .csv table of depth_km, vp_km_s, vs_km_s and density_g_cm3 below the seafloor."""
    reference: Literal["prem", "ak135", "iasp91"] | None = None
    """A reference model, in place of a card."""
    water_depth_km: float | None = Field(None, ge=0, le=15)
    """The ocean to put on a table or a reference model."""
    attenuation: InputPath | None = None
    """A .qmod file, which replaces the card's Q."""
    reference_period_s: float | None = None
    """The period at which the card's velocities hold; by default the card's own. 0 means no dispersion."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.card is None) == (self.reference is None):
            raise ValueError("give either card or reference.")
        return self

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"card": value} if isinstance(value, str | Path) else value


class ModelStage(Stage[ModelSection]):
    name = "model"
    title = "Starting model"
    Section = ModelSection

    @cached_property
    def _model(self) -> EarthModel:
        section = self.settings
        return read_model(
            section.card or str(section.reference),
            section.attenuation,
            section.reference_period_s,
            section.water_depth_km,
        )

    def read(self) -> EarthModel:
        """Return the model."""
        return self._model

    def check(self) -> str:
        model = self.read()
        water = f"{model.seafloor_km:.4g} km of water" if model.seafloor_km else "no ocean"
        period = model.reference_period_s
        dispersion = f"velocities at {period:g} s" if period and period > 0 else "no physical dispersion"
        name = self.settings.card.name if self.settings.card else self.settings.reference
        return f"{name}: {len(model.radius_km)} knots, {water}, {dispersion}."

    def run(self) -> Outcome:
        return Outcome(self.check())
