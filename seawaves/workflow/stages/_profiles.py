"""What the stages that make depth profiles share: their data, their model, and how they report."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel, write_card
from seawaves.io import Column, atomic_path, find_files, read_table
from seawaves.profile import (
    Inversion,
    ProfileProblem,
    read_harmonics,
)
from seawaves.profile.results.inventory import HELD
from seawaves.profile.solve.joint import joint_problem
from seawaves.settings import Settings
from seawaves.workflow.stage import InputPath, InputPaths, Stage
from seawaves.workflow.stages.measurements import MeasurementsStage
from seawaves.workflow.stages.model import ModelStage

SOURCES = ("model", "harmonics", "measurements")
PRIOR_CAPTION = "Where the depths are hatched, the data see next to nothing and the interval is the prior's."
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

    def implies(self) -> tuple[str, ...]:
        return ("model",)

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


def misfit_numbers(misfit: pd.DataFrame) -> dict[str, Any]:
    """Return χ² per datum of each kind, for summary.json."""
    return {"chi2_by_group": misfit["chi2"].to_dict()}


def misfit_table(misfit: pd.DataFrame) -> pd.DataFrame:
    """Return the misfit of each kind of datum with a verdict in words, for the report."""
    verdict = np.where((misfit["p"] < 0.01) & (misfit["chi2"] > 1), "NOT FITTED", "fitted")
    return misfit.rename(columns={"chi2": "χ² per datum"}).assign(verdict=verdict).reset_index()


def headline_numbers(headlines: pd.DataFrame) -> dict[str, Any]:
    """Return each headline with its error, for summary.json."""
    return {"headlines": headlines.to_dict("index")}


def accounts(
    result: Inversion, depth_km: float | None = None
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """Return the report's tables and summary.json's entries on a result's errors, and on what was held."""
    headlines, budget, numbers = result.headlines(depth_km), result.error_budget(depth_km), result.numbers
    per_cent = (100 * budget).round().astype(int).T
    tables = {
        "Headline numbers": headlines,
        "Thicknesses and ratios": numbers,
        "Error budget: each number's variance by its cause (%)": per_cent[per_cent.any(axis=1)].rename_axis(
            "cause"
        ),
        "What was held, and what was solved for": result.unknowns,
    }
    status = result.unknowns["status"]
    entries = {
        **misfit_numbers(result.misfit),
        **headline_numbers(headlines),
        **numbers["estimate"].to_dict(),
        **{f"{name}_sigma": sigma for name, sigma in ((numbers["high68"] - numbers["low68"]) / 2).items()},
        "error_budget": budget.round(4).to_dict("index"),
        "solved_for": list(status.index[status != HELD]),
        "held": list(status.index[status == HELD]),
    }
    return {title: table for title, table in tables.items() if len(table)}, entries
