"""The `azimuthal` section: G, B, H and E with depth."""

import pandas as pd

from seawaves.inverse.resampling import BootstrapMethod
from seawaves.io import write_table
from seawaves.profile import AzimuthalSettings, Inversion, invert_azimuthal
from seawaves.profile.forward.first_order import check_first_order
from seawaves.workflow.caveats import listening
from seawaves.workflow.stage import Outcome, Picture
from seawaves.workflow.stages._fabric import FabricSection, report_fabric
from seawaves.workflow.stages._profiles import (
    PRIOR_CAPTION,
    SOURCES,
    ProfileSource,
    ProfileStage,
    accounts,
    misfit_table,
)
from seawaves.workflow.stages.radial import RadialStage


class AzimuthalSection(AzimuthalSettings, FabricSection, ProfileSource):
    """G, B, H and E with depth, from the 2θ and 4θ terms, in the 1-D model of `radial`, or of its defaults."""

    exact: bool = True
    """Check first-order theory against the exact, coupled waves of the result, and warn near mode crossings."""


class AzimuthalStage(ProfileStage[AzimuthalSection]):
    name = "azimuthal"
    title = "Azimuthal anisotropy"
    Section = AzimuthalSection
    uses = (*SOURCES, "radial")
    writes = ("final.card", "profile.csv", "fit.csv", "tensor.csv", "tensor_msat.txt", "first_order.csv")

    def check(self) -> str:
        self.settings.samples()
        return f"{self.describe_data(['a2', 'a4'])}, inverted for G, B, H and E."

    def run(self) -> Outcome:
        from seawaves.plot import fits, profiles

        section, radial, seed = self.settings, self.other(RadialStage), self.job.seed
        with listening([]):  # `radial` has given its own warnings
            model = radial.inversion if radial else self.start()
        follow = radial is None or radial.settings.follow_branches
        result = invert_azimuthal(model, self.harmonics(), section, seed=seed, follow_branches=follow)
        if radial is None:
            self.write_model(self.start() if section.hold_model else result.model)
        method: BootstrapMethod = "balanced" if section.bootstrap == "parametric" else "parametric"
        other = result.resampled(method, section.draws, section.chi2_cut, seed)
        fabric = report_fabric(result, section, self.output("tensor_msat.txt"))
        drawn = profiles.plot_profiles(
            result.profile,
            ("g", "psi_g_deg", "e", "psi_e_deg"),
            truth=self.truth(),
            others={f"{method} bootstrap, 95 %": other.profile},
        )
        pictures = [
            Picture(
                "profiles",
                f"The estimate, with 68 % and 95 % intervals of the {section.bootstrap} bootstrap. {PRIOR_CAPTION}",
                drawn,
            ),
            Picture(
                "fit",
                "Observed (symbols) and predicted (lines) azimuthal terms.",
                fits.plot_azimuthal_fit(result.fit),
            ),
            Picture(
                "resolution",
                "The true depths that the estimate at each marked depth averages.",
                profiles.plot_resolution(result),
            ),
            *fabric.pictures,
        ]
        tables, numbers = accounts(result, section.tensor_depth_km)
        tables |= {"Fit": misfit_table(result.misfit), **fabric.tables}
        if section.exact:
            tables["The largest error of first-order theory"] = self._check_theory(result, follow)
        return Outcome(
            f"{fabric.headline}; χ² per datum {result.chi2:.2f}.",
            len(result.fit),
            len(result.fit),
            result.chi2,
            numbers,
            notes=["These intervals take the 1-D model as exact."] * section.hold_model,
            tables=tables,
            pictures=pictures,
            shared_rows={
                "profile.csv": result.profile,
                "fit.csv": result.fit,
                "tensor.csv": result.tensor_table(),
            },
        )

    def _check_theory(self, result: Inversion, follow: bool) -> pd.DataFrame:
        periods_s = {
            branch: rows["period_s"].unique() for branch, rows in result.fit.groupby(["wave", "mode"])
        }
        table = check_first_order(result.problem.parameters.plate(result.solution.model), periods_s, follow)
        write_table(table, self.output("first_order.csv"))
        table = table.merge(result.fit[["wave", "mode", "period_s", "term", "sigma"]])
        table["error_in_sigmas"] = ((table["exact"] - table["first_order"]) / table["sigma"]).abs()
        return table.loc[table.groupby(["wave", "mode"])["error_in_sigmas"].idxmax()]
