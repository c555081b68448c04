"""The `model` section: the Earth model that starting curves and depth inversions begin from."""

from functools import cached_property
from pathlib import Path
from typing import Any

from mineos_wrap import EarthModel, read_card
from seawaves.settings import Settings
from seawaves.workflow.stage import InputPath, Outcome, Stage


class ModelSection(Settings):
    """The Earth model that starting curves and depth inversions begin from."""

    card: InputPath
    """A MINEOS card."""
    attenuation: InputPath | None = None
    """A .qmod file, which replaces the card's Q."""
    reference_period_s: float | None = None
    """The period at which the card's velocities hold; by default the card's own. 0 means no dispersion."""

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
        return read_card(section.card, section.attenuation, section.reference_period_s)

    def read(self) -> EarthModel:
        """Return the model."""
        return self._model

    def check(self) -> str:
        model = self.read()
        water = f"{model.seafloor_km:.4g} km of water" if model.seafloor_km else "no ocean"
        period = model.reference_period_s
        dispersion = f"velocities at {period:g} s" if period and period > 0 else "no physical dispersion"
        return f"{self.settings.card.name}: {len(model.radius_km)} knots, {water}, {dispersion}."

    def run(self) -> Outcome:
        return Outcome(self.check())
