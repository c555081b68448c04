"""What the stages that make depth profiles share: their data, their model, and how they report."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel, write_card
from seawaves.io import Column, atomic_path, find_files, read_table
from seawaves.profile import (
    ProfileProblem,
    read_harmonics,
)
from seawaves.profile.joint import joint_problem
from seawaves.settings import Settings
from seawaves.workflow.stage import InputPath, InputPaths, Stage
from seawaves.workflow.stages.measurements import MeasurementsStage
from seawaves.workflow.stages.model import ModelStage

SOURCES = ("model", "harmonics", "measurements")
_TRUTH = (Column("depth_km"), Column("parameter", "text"), Column("estimate", empty_ok=True))


class ProfileSource(Settings):
    """The part of a section that names its harmonics."""

    input: InputPaths | None = None
    """Tables of harmonics. If not given, those of `harmonics` and `measurements`."""
    truth: InputPath | None = None
    """A table of depth_km, parameter and estimate to draw over the result. The inversion never sees it."""


SourceT = TypeVar("SourceT", bound=ProfileSource)


class ProfileStage(Stage[SourceT]):
    """A stage that inverts harmonics, from the model of the `model` section."""

    def _input(self) -> InputPaths | None:
        """This section's input, or else that of a depth inversion before it."""
        chain = [
            self,
            *(
                self.job.stages[name]
                for name in ("azimuthal", "radial")
                if name in self.uses and name in self.job.stages
            ),
        ]
        return next((stage.settings.input for stage in chain if stage.settings.input is not None), None)

    def _given(self) -> list[pd.DataFrame]:
        if paths := self._input():
            return [read_harmonics(path) for path in find_files(paths)]
        measurements = self.other(MeasurementsStage)
        return [measurements.table] if measurements else []

    def _measured_here(self) -> bool:
        return self._input() is None and "harmonics" in self.job.stages

    def harmonics(self) -> pd.DataFrame | None:
        """Return the data, once they exist; None if the config names none."""
        tables = self._given()
        if self._measured_here():
            tables.append(read_harmonics(self.job.stages["harmonics"].output("harmonics.csv")))
        return pd.concat(tables, ignore_index=True) if tables else None

    def start(self) -> EarthModel:
        """Return the starting model."""
        return self.require(ModelStage).read()

    def has_harmonics(self) -> bool:
        """Whether the config names any."""
        return self._measured_here() or bool(self._given())

    def whole_problem(
        self, velocities: pd.DataFrame | None = None, splitting: pd.DataFrame | None = None
    ) -> ProfileProblem:
        """Return the problem of every unknown that the data bear on, with the priors of `radial` and `azimuthal`."""
        radial, azimuthal = (
            self.job.stages[name].settings if name in self.job.stages else None
            for name in ("radial", "azimuthal")
        )
        return joint_problem(self.start(), self.harmonics(), velocities, splitting, radial, azimuthal)

    def truth(self) -> pd.DataFrame | None:
        """Return the profile to draw over the result, if there is one."""
        return read_table(self.settings.truth, _TRUTH) if self.settings.truth else None

    def describe_data(self, columns: Sequence[str]) -> str:
        """Say how many of these measurements there are, or raise an `InputError` if none will come."""
        self.start()
        self.truth()
        count = sum(int(table[list(columns)].count().sum()) for table in self._given())
        if self._measured_here():
            return "What `harmonics` measures" + (f", and {count} more measurements" if count else "")
        if not count:
            raise self.error(
                f"there is nothing to invert. It needs {' or '.join(columns)}, from its input or from a "
                "`measurements` or `harmonics` section."
            )
        return f"{count} measurements"

    def write_model(self, model: EarthModel, name: str = "final.card") -> None:
        """Write a model as a MINEOS card."""
        with atomic_path(self.output(name)) as temporary:
            write_card(model, temporary)


def value_at(profile: pd.DataFrame, parameter: str, depth_km: float) -> float:
    """Return the estimate in the row nearest to a depth, or NaN if the parameter was not solved for."""
    rows = profile[profile["parameter"] == parameter]
    return (
        float(rows["estimate"].iloc[np.argmin(np.abs(rows["depth_km"] - depth_km))]) if len(rows) else np.nan
    )


def misfit_numbers(misfit: pd.DataFrame) -> dict[str, Any]:
    """Return χ² per datum of each kind, for summary.json."""
    return {"chi2_by_group": misfit["chi2"].to_dict()}


def misfit_table(misfit: pd.DataFrame) -> pd.DataFrame:
    """Return the misfit of each kind of datum with a verdict in words, for the report."""
    verdict = np.where((misfit["p"] < 0.01) & (misfit["chi2"] > 1), "NOT FITTED", "fitted")
    return misfit.rename(columns={"chi2": "χ² per datum"}).assign(verdict=verdict).reset_index()
