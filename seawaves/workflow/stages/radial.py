"""The `radial` section: Vsv and ξ with depth."""

from typing import Any

import pandas as pd

from mineos_wrap import EarthModel, read_card
from seawaves.errors import ComputationError, InputError, warn
from seawaves.profile import RadialSettings, Squeeze, invert_radial, squeeze_test
from seawaves.workflow.profile_source import (
    SOURCES,
    ProfileSource,
    ProfileStage,
    misfit_numbers,
    misfit_table,
    value_at,
)
from seawaves.workflow.stage import Outcome, Picture


class RadialSection(RadialSettings, ProfileSource):
    """Vsv and ξ with depth, from the mean phase velocities, with new kernels at each step."""


class RadialStage(ProfileStage[RadialSection]):
    name = "radial"
    title = "Shear velocity and radial anisotropy"
    Section = RadialSection
    uses = SOURCES
    writes = ("final.card", "profile.csv", "fit.csv", "tensor.csv")

    def also_depends_on(self) -> str:
        return str("azimuthal" in self.job.stages)

    def final_model(self) -> EarthModel:
        """Return the result, once it exists."""
        return read_card(self.output("final.card"))

    def check(self) -> str:
        return f"{self.describe_data(['c0_km_s'])}, inverted for Vsv and ξ."

    def run(self) -> Outcome:
        from seawaves.plot import fits, profiles

        harmonics = self.harmonics()
        result = invert_radial(self.start(), harmonics, self.settings, seed=self.job.seed)
        self.write_model(result.model)
        shared = {"profile.csv": result.profile, "fit.csv": result.fit}
        if "azimuthal" not in self.job.stages:
            shared["tensor.csv"] = result.tensor_table()
        tables = {"Fit": misfit_table(result.misfit)}
        numbers: dict[str, Any] = {**misfit_numbers(result.misfit), "p": result.solution.p_value()}
        if len(result.numbers):
            tables["Boundaries"] = result.numbers.reset_index()
            numbers |= result.numbers["estimate"].to_dict()
        drawn = profiles.plot_profiles(
            result.profile, truth=self.truth(), start=result.problem.parameters.start
        )
        pictures = [
            Picture("profiles", "The estimate, with 68 % and 95 % intervals.", drawn),
            Picture("fit", "Observed and predicted phase velocity.", fits.plot_velocity_fit(result.fit)),
            Picture(
                "kernels", "Sensitivity of each datum in the final model.", profiles.plot_kernels(result)
            ),
            Picture(
                "resolution",
                "The true depths that the estimate at each marked depth averages.",
                profiles.plot_resolution(result),
            ),
        ]
        depth_km = 5 * round(result.problem.parameters.extent.interfaces.moho_km / 5) + 15
        vsv, xi = (value_at(result.profile, name, depth_km) for name in ("vsv_km_s", "xi"))
        headline = (
            f"Vsv {vsv:.2f} km/s{f' and ξ {xi:.3f}' * (xi > 0)} at {depth_km} km; χ² per datum "
            f"{result.chi2:.2f}."
        )
        if squeeze := self._squeeze(harmonics, set(result.fit["wave"])):
            title = f"Squeeze test of where ξ differs from one: {squeeze.verdict}"
            tables[title] = squeeze.table.reset_index()
            numbers["squeeze"] = {"preferred": squeeze.preferred, **squeeze.table.to_dict("index")}
            pictures.append(Picture("squeeze", f"{title}.", profiles.plot_squeeze(squeeze)))
        size = len(result.fit)
        return Outcome(
            headline, size, size, result.chi2, numbers, tables=tables, pictures=pictures, shared_rows=shared
        )

    def _squeeze(self, harmonics: pd.DataFrame, waves: set[str]) -> Squeeze | None:
        if not (self.settings.squeeze and self.settings.xi_amplitude and len(waves) == 2):
            return None
        try:
            return squeeze_test(self.start(), harmonics, self.settings, seed=self.job.seed)
        except (InputError, ComputationError) as problem:
            warn(f"There is no squeeze test. {problem}")
            return None
