"""What the stages that make depth profiles share: their data, their model, and how they report.

These stages import the inversions only when they run, so that `seawaves check` does not wait for SciPy.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel, write_card
from seawaves import profile
from seawaves.io import atomic_path, find_files
from seawaves.io.depth_profiles import read_profile
from seawaves.profile import read_harmonics
from seawaves.settings import Settings
from seawaves.workflow.stage import InputPath, InputPaths, Stage
from seawaves.workflow.stages._measured_harmonics import HARMONICS_FILES, harmonics_of_stages
from seawaves.workflow.stages._shallow import SHALLOW_FILES, describe_shallow, shallow_data
from seawaves.workflow.stages.measurements import MeasurementsStage
from seawaves.workflow.stages.model import ModelStage

SOURCES = ("model", *HARMONICS_FILES, "measurements")
"""The sections from which a depth inversion may take its start and its harmonics."""
SOURCES_OF_1D_MODEL = (*SOURCES, *SHALLOW_FILES)
"""And those from which it may take its other data, if it solves for the 1-D model."""
PRIOR_CAPTION = "Where the depths are hatched, the data see next to nothing and the interval is the prior's."
RESOLUTION_CAPTION = "The true depths that the estimate at each marked depth averages."


class ProfileSource(Settings):
    """The part of a section that names its harmonics."""

    input: InputPaths | None = None
    """Tables of harmonics. If not given, those of `harmonics`, `earthquakes` and `measurements`."""
    truth: InputPath | None = None
    """A table of depth_km, parameter and estimate to draw over the result. The inversion never sees it."""


SourceT = TypeVar("SourceT", bound=ProfileSource)


class ProfileStage(Stage[SourceT]):
    """A stage that inverts harmonics, from the model of the `model` section."""

    def implies(self) -> tuple[str, ...]:
        """Return `model`, which on its defaults makes a start for a config that names none."""
        return ("model",)

    def _input(self) -> InputPaths | None:
        """Return this section's input, or else that of a depth inversion before it."""
        if self.settings.input is not None:
            return self.settings.input
        for name in ("azimuthal", "radial"):
            earlier = self._settings_of(name) if name in self.uses else None
            if earlier is not None and earlier.input is not None:
                return earlier.input
        return None

    def also_depends_on(self) -> str:
        """Return which keys the config gives, of those whose default depends on the data.

        Writing such a key at its usual default changes the result, though the settings look the same.
        """
        sections = [self._settings_of(name) for name in ("radial", "azimuthal")]
        given = {key for section in sections if section for key in section.model_fields_set}
        return str(sorted(given & {"start", "smooth_mantle", "b_over_g_sigma"}))

    def _settings_of(self, section: str) -> Any:
        """Return the settings of another section, or None if the config lacks it."""
        stage = self.job.stages.get(section)
        return None if stage is None else stage.settings

    def _given(self) -> list[pd.DataFrame]:
        """Return the tables of harmonics that exist before anything has run."""
        paths = self._input()
        if paths:
            return [read_harmonics(path) for path in find_files(paths)]
        measurements = self.other(MeasurementsStage)
        return measurements.harmonics() if measurements else []

    def _measured_here(self) -> list[str]:
        """Return the sections of this run that supply data."""
        return [] if self._input() else [name for name in HARMONICS_FILES if name in self.job.stages]

    def _measuring(self) -> str:
        return " and ".join(f"`{name}`" for name in self._measured_here())

    def harmonics(self) -> pd.DataFrame | None:
        """Return the data, once they exist; None if the config names none."""
        tables = self._given() + harmonics_of_stages(self.job, self._measured_here())
        if self._measured_here() and not tables and not self.shallow_names():
            raise self.error(f"there is nothing to invert, for {self._measuring()} found no harmonics.")
        return pd.concat(tables, ignore_index=True) if tables else None

    def shallow_names(self) -> list[str]:
        """Name the data of the sediments and the crust that this stage will invert."""
        return describe_shallow(self.job) if set(SHALLOW_FILES) <= set(self.uses) else []

    def shallow(self) -> list[profile.DataSet]:
        """Return the compliance and the group velocities, once they exist."""
        # Harmonics of unknown origin may be those of the noise. The earthquakes' are not.
        of_noise = self._given() + harmonics_of_stages(self.job, set(self._measured_here()) - {"earthquakes"})
        same_stacks = pd.concat(of_noise, ignore_index=True) if of_noise else None
        radial = self._settings_of("radial")
        follow_branches = radial is None or radial.follow_branches
        return shallow_data(self.job, self.start(), same_stacks, self.has_harmonics(), follow_branches)

    def start(self) -> EarthModel:
        """Return the starting model."""
        return self.require(ModelStage).read()

    def has_harmonics(self) -> bool:
        """Whether the config names any."""
        return bool(self._measured_here() or self._given())

    def whole_problem(
        self, velocities: pd.DataFrame | None = None, splitting: pd.DataFrame | None = None
    ) -> profile.ProfileProblem:
        """Return the problem of every unknown that the data bear on, with the priors of `radial` and `azimuthal`."""
        radial = self._settings_of("radial")
        azimuthal = self._settings_of("azimuthal")
        harmonics = self.harmonics()
        return profile.joint_problem(
            self.start(), harmonics, velocities, splitting, radial, azimuthal, other_data=self.shallow()
        )

    def truth(self) -> pd.DataFrame | None:
        """Return the profile to draw over the result, if there is one."""
        return read_profile(self.settings.truth) if self.settings.truth else None

    def describe_data(self, columns: Sequence[str]) -> str:
        """Say how many of these measurements there are, or raise an `InputError` if none will come."""
        # These are read now so that a fault in them is found before anything is computed.
        self.start()
        self.truth()
        count = sum(int(table[list(columns)].count().sum()) for table in self._given())
        data = []
        if self._measured_here():
            data.append(
                f"what {self._measuring()} {'measures' if len(self._measured_here()) == 1 else 'measure'}"
            )
        if count:
            data.append(f"{count} {'more ' if data else ''}measurements")
        data += self.shallow_names()
        if not data:
            raise self.error(
                f"there is nothing to invert. It needs {' or '.join(columns)}, from its input or from a "
                "`measurements`, `harmonics` or `earthquakes` section."
            )
        text = ", and ".join(data)
        return text[0].upper() + text[1:]

    def write_model(self, model: EarthModel, name: str = "final.card") -> None:
        """Write a model as a MINEOS card."""
        with atomic_path(self.output(name)) as temporary:
            write_card(model, temporary)


def misfit_table(misfit: pd.DataFrame) -> pd.DataFrame:
    """Return the misfit of each kind of datum with a verdict in words, for the report."""
    from seawaves.profile.results.misfit import is_not_fitted

    verdict = np.where(is_not_fitted(misfit), "NOT FITTED", "fitted")
    return misfit.rename(columns={"chi2": "χ² per datum"}).assign(verdict=verdict).reset_index()


def accounts(
    result: profile.Inversion, depth_km: float | None = None
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """Return the report's tables and summary.json's entries on a result's errors, and on what was held."""
    from seawaves.profile.results.inventory import HELD

    headlines = result.headlines(depth_km)
    budget = result.error_budget(depth_km)
    numbers = result.numbers

    per_cent_by_cause = (100 * budget).round().astype(int).T.rename_axis("cause")
    causes_that_count = per_cent_by_cause[per_cent_by_cause.any(axis=1)]
    tables = {
        "Headline numbers": headlines,
        "Thicknesses and ratios": numbers,
        "Error budget: each number's variance by its cause (%)": causes_that_count,
        "What was held, and what was solved for": result.unknowns,
    }

    sigmas = (numbers["high68"] - numbers["low68"]) / 2
    is_held = result.unknowns["status"] == HELD
    entries = {
        "chi2_by_group": result.misfit["chi2"].to_dict(),
        "headlines": headlines.to_dict("index"),
        **numbers["estimate"].to_dict(),
        **sigmas.add_suffix("_sigma").to_dict(),
        "error_budget": budget.round(4).to_dict("index"),
        "solved_for": list(result.unknowns.index[~is_held]),
        "held": list(result.unknowns.index[is_held]),
    }
    return without_empty(tables), entries


def without_empty(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return those of the report's tables that have rows."""
    return {title: table for title, table in tables.items() if len(table)}
