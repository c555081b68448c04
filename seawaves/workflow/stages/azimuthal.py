"""The `azimuthal` section: G, B, H and E with depth."""

from __future__ import annotations

from seawaves import profile
from seawaves.inverse.bootstrap_method import BootstrapMethod
from seawaves.io import write_table
from seawaves.profile import AzimuthalSettings
from seawaves.workflow.caveats import listening
from seawaves.workflow.stage import Outcome, Picture
from seawaves.workflow.stages._fabric import FabricSection, report_fabric
from seawaves.workflow.stages._profiles import (
    PRIOR_CAPTION,
    RESOLUTION_CAPTION,
    SOURCES,
    ProfileSource,
    ProfileStage,
    accounts,
    misfit_table,
)
from seawaves.workflow.stages._prose.profiles import of_azimuthal
from seawaves.workflow.stages.radial import RadialStage


class AzimuthalSection(AzimuthalSettings, FabricSection, ProfileSource):
    """G, B, H and E with depth, from the 2θ and 4θ terms, in the 1-D model of `radial`, or of its defaults."""

    exact: bool = True
    """Check first-order theory against the exact, coupled waves of the result, and warn near mode crossings."""


class AzimuthalStage(ProfileStage[AzimuthalSection]):
    """Calls `invert_azimuthal`, and writes the fabric, its fit and the tensor."""

    name = "azimuthal"
    title = "Azimuthal anisotropy"
    Section = AzimuthalSection
    method_version = 2
    is_brief = True
    uses = (*SOURCES, "radial")
    writes = (
        "final.card",
        "profile.csv",
        "fit.csv",
        "tensor.csv",
        "tensor_msat.txt",
        "first_order.csv",
        "surface_wave_splitting.csv",
    )

    def check(self) -> str:
        """Read the start, the data and the tensors to compare, and say how many terms there are."""
        self.settings.samples()
        return f"{self.describe_data(['a2', 'a4'])}, inverted for G, B, H and E."

    def run(self) -> Outcome:
        """Invert, and write the results."""
        from seawaves.profile.results.predicted_split import predicted_split

        section = self.settings
        result = self._inversion()
        if "radial" not in self.job.stages:  # which would write the card itself
            self.write_model(self.start() if section.hold_model else result.model)
        pictures = self._pictures(result)
        fabric = report_fabric(result, section, self.output("tensor_msat.txt"))
        self.job.begin_pictures(fabric.pictures)
        write_table(predicted_split(result), self.output("surface_wave_splitting.csv"))

        tables, numbers = accounts(result, section.tensor_depth_km)
        tables["Fit"] = misfit_table(result.misfit)
        tables.update(fabric.tables)
        if section.exact:
            write_table(result.first_order, self.output("first_order.csv"))
            tables["The largest error of first-order theory"] = result.first_order_errors

        return Outcome(
            headline=f"{fabric.headline}; χ² per datum {result.chi2:.2f}.",
            n_in=len(result.fit),
            n_used=len(result.fit),
            chi2=result.chi2,
            numbers=numbers,
            notes=["These intervals take the 1-D model as exact."] if section.hold_model else [],
            tables=tables,
            pictures=[*pictures, *fabric.pictures],
            shared_rows={
                "profile.csv": result.profile,
                "fit.csv": result.fit,
                "tensor.csv": result.tensor_table(),
            },
            prose=of_azimuthal(result, section),
        )

    def _inversion(self) -> profile.Inversion:
        """Return the fabric in the result of `radial`, or from the start if the config has no such section."""
        radial = self.other(RadialStage)
        with listening([]):  # `radial` and `model` have given their own warnings
            model = self.start() if radial is None else radial.inversion
        follow_branches = radial is None or radial.settings.follow_branches
        return profile.invert_azimuthal(
            model, self.harmonics(), self.settings, seed=self.job.seed, follow_branches=follow_branches
        )

    def _pictures(self, result: profile.Inversion) -> list[Picture]:
        from seawaves.plot.fits import plot_azimuthal_fit
        from seawaves.plot.profiles import plot_resolution

        section = self.settings
        fit = plot_azimuthal_fit(result.fit)
        of_estimate = [
            Picture("fit", "Observed (symbols) and predicted (lines) azimuthal terms.", fit),
            Picture("resolution", RESOLUTION_CAPTION, plot_resolution(result)),
        ]
        self.job.begin_pictures(of_estimate)

        # The other kind of bootstrap is drawn too: the gap between the two is what the data cannot see.
        other_method: BootstrapMethod = "balanced" if section.bootstrap == "parametric" else "parametric"
        other = result.resampled(other_method, section.draws, section.chi2_cut, self.job.seed)
        profiles = result.plot(
            ("g", "psi_g_deg", "e", "psi_e_deg"),
            truth=self.truth(),
            others={f"{other_method.capitalize()} bootstrap, 95 %": other},
        )
        intervals = f"The estimate, with 68 % and 95 % intervals of the {section.bootstrap} bootstrap."
        of_draws = Picture("profiles", f"{intervals} {PRIOR_CAPTION}", profiles)
        self.job.begin_pictures([of_draws])
        return [of_draws, *of_estimate]
