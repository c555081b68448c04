"""Where a stage that works on velocities between stations gets them."""

from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from seawaves.io import find_files
from seawaves.io.pair_velocities import read_joined_pair_velocities, read_pair_velocities
from seawaves.settings import Settings
from seawaves.workflow.stage import InputPaths, Stage


class PairSource(Settings):
    """The part of a section that names its pair velocities."""

    input: InputPaths | None = None
    """Tables of pair velocities. If not given, the result of `dispersion`."""

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        """Let a path, or a list of paths, stand for the whole section."""
        return {"input": value} if isinstance(value, str | list) else value


SourceT = TypeVar("SourceT", bound=PairSource)


class PairStage(Stage[SourceT]):
    """A stage that reads pair velocities from its own input, or else from `dispersion`."""

    def depends_on(self) -> tuple[str, ...]:
        """Return the stages that this one uses, less `dispersion` if it has an input of its own."""
        if self.settings.input is None:
            return self.uses
        return tuple(name for name in self.uses if name != "dispersion")

    @cached_property
    def _given(self) -> pd.DataFrame:
        """The tables that `input` names, as one."""
        table = read_joined_pair_velocities(find_files(self.settings.input or ()))
        if not table["accepted"].any():
            raise self.error("no row of its input is accepted, so there is nothing to fit.")
        return table

    def pair_velocities(self) -> pd.DataFrame:
        """Return the table, once it exists."""
        if self.settings.input is not None:
            return self._given
        return read_pair_velocities(self.job.stages["dispersion"].output("pair_velocities.csv"))

    def describe_source(self) -> str:
        """Say where the velocities come from, or raise an `InputError` if from nowhere."""
        if self.settings.input is not None:
            accepted = self._given[self._given["accepted"]]
            return f"{len(accepted):,} accepted pair velocities at {accepted['period_s'].nunique()} periods"
        if "dispersion" not in self.job.stages:
            raise self.error("it needs a `dispersion` section. Add one, or give it an input.")
        return "The pair velocities that `dispersion` accepts"
