"""The `azimuthal` section: G, B, H and E with depth."""

import math

from seawaves.inverse.resampling import BootstrapMethod
from seawaves.profile import AzimuthalSettings, invert_azimuthal
from seawaves.workflow.profile_source import (
    SOURCES,
    ProfileSource,
    ProfileStage,
    misfit_numbers,
    misfit_table,
    value_at,
)
from seawaves.workflow.stage import Outcome, Picture
from seawaves.workflow.stages.radial import RadialStage


class AzimuthalSection(AzimuthalSettings, ProfileSource):
    """G, B, H and E with depth, from the 2θ and 4θ terms, in the model that `radial` found or else in `model`."""


class AzimuthalStage(ProfileStage[AzimuthalSection]):
    name = "azimuthal"
    title = "Azimuthal anisotropy"
    Section = AzimuthalSection
    uses = (*SOURCES, "radial")
    writes = ("final.card", "profile.csv", "fit.csv", "tensor.csv")

    def check(self) -> str:
        return f"{self.describe_data(['a2', 'a4'])}, inverted for G, B, H and E."

    def run(self) -> Outcome:
        from seawaves.plot import fits, profiles, tensors

        section, radial, seed = self.settings, self.other(RadialStage), self.job.seed
        model = radial.final_model() if radial else self.start()
        follow = radial is None or radial.settings.follow_branches
        result = invert_azimuthal(model, self.harmonics(), section, seed=seed, follow_branches=follow)
        if radial is None:
            self.write_model(model)
        method: BootstrapMethod = "balanced" if section.bootstrap == "parametric" else "parametric"
        other = result.resampled(method, section.draws, section.chi2_cut, seed)
        depth_km = 5 * round(result.problem.parameters.extent.top_km / 5) + 15
        found = []
        for name, letter in (("G/L", "g"), ("E/N", "e")):
            strength, angle = (
                value_at(result.profile, key, depth_km) for key in (letter, f"psi_{letter}_deg")
            )
            found += [] if math.isnan(strength) else [f"{name} {100 * strength:.1f} % toward {angle:.0f}°"]
        drawn = profiles.plot_profiles(
            result.profile,
            ("g", "psi_g_deg", "e", "psi_e_deg"),
            truth=self.truth(),
            others={f"{method} bootstrap, 95 %": other.profile},
        )
        pictures = [
            Picture(
                "profiles",
                f"The estimate, with 68 % and 95 % intervals of the {section.bootstrap} bootstrap.",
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
            Picture(
                "velocities",
                f"Horizontal body waves in the tensor at {depth_km} km, with 95 % intervals.",
                tensors.plot_velocities(result.tensor(depth_km), result.tensor_draws(depth_km)),
            ),
        ]
        tables = {"Fit": misfit_table(result.misfit)}
        if len(result.numbers):
            tables["Ratios"] = result.numbers.reset_index()
        return Outcome(
            f"{' and '.join(found)} at {depth_km} km; χ² per datum {result.chi2:.2f}.",
            len(result.fit),
            len(result.fit),
            result.chi2,
            misfit_numbers(result.misfit),
            notes=["These intervals take the 1-D model as exact. `posterior` includes its uncertainty."],
            tables=tables,
            pictures=pictures,
            shared_rows={
                "profile.csv": result.profile,
                "fit.csv": result.fit,
                "tensor.csv": result.tensor_table(),
            },
        )
