"""The `radial` section: Vsv and ξ with depth."""

from functools import cached_property

from seawaves.errors import ComputationError, InputError, warn
from seawaves.profile import Inversion, RadialSettings, Squeeze, invert_radial, squeeze_test
from seawaves.profile.model.start import starts_isotropic
from seawaves.profile.results.headlines import in_words
from seawaves.profile.solve.squeeze import squeeze_of
from seawaves.workflow.stage import Outcome, Picture
from seawaves.workflow.stages._profiles import (
    PRIOR_CAPTION,
    SOURCES,
    ProfileSource,
    ProfileStage,
    accounts,
    misfit_table,
)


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

    @cached_property
    def inversion(self) -> Inversion:
        """The result, once its data exist. Its error is in no file, so if this stage is up to date it is redone."""
        return invert_radial(self.start(), self.harmonics(), self.settings, seed=self.job.seed)

    def check(self) -> str:
        return f"{self.describe_data(['c0_km_s'])}, inverted for Vsv and ξ."

    def run(self) -> Outcome:
        from seawaves.plot import fits, profiles

        result = self.inversion
        self.write_model(result.model)
        shared = {"profile.csv": result.profile, "fit.csv": result.fit}
        if "azimuthal" not in self.job.stages:
            shared["tensor.csv"] = result.tensor_table()
        tables, numbers = accounts(result)
        tables["Fit"], numbers["p"] = misfit_table(result.misfit), result.solution.p_value()
        drawn = profiles.plot_profiles(
            result.profile, truth=self.truth(), start=result.problem.parameters.start
        )
        pictures = [
            Picture("profiles", f"The estimate, with 68 % and 95 % intervals. {PRIOR_CAPTION}", drawn),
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
        headline = f"{in_words(result.headlines())}; χ² per datum {result.chi2:.2f}."
        if squeeze := self._squeeze(result):
            title = f"Squeeze test of where ξ differs from one: {squeeze.verdict}"
            tables[title] = squeeze.table.reset_index()
            numbers["squeeze"] = {
                "preferred": squeeze.preferred,
                "allowed": squeeze.allowed,
                "verdict": squeeze.verdict,
                **squeeze.table.to_dict("index"),
            }
            pictures.append(Picture("squeeze", f"{title}.", profiles.plot_squeeze(squeeze)))
        size = len(result.fit)
        return Outcome(
            headline, size, size, result.chi2, numbers, tables=tables, pictures=pictures, shared_rows=shared
        )

    def _squeeze(self, result: Inversion) -> Squeeze | None:
        if not (self.settings.squeeze and self.settings.xi_amplitude and result.fit["wave"].nunique() == 2):
            return None
        try:
            if starts_isotropic(self.settings):
                return squeeze_of(result.problem, result.solution, self.job.seed)
            return squeeze_test(self.start(), self.harmonics(), self.settings, seed=self.job.seed)
        except (InputError, ComputationError) as problem:
            warn(f"There is no squeeze test. {problem}")
            return None
