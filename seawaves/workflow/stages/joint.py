"""The `joint` section: one tensor from surface waves, refraction velocities and splitting."""

import pandas as pd

from seawaves.errors import warn
from seawaves.io import find_files, write_table
from seawaves.io.body_waves import read_body_velocities, read_splitting
from seawaves.profile import ProfileProblem
from seawaves.profile.solve.joint import contributions, disagreements, invert_joint
from seawaves.workflow.stage import InputPaths, Outcome, Picture
from seawaves.workflow.stages._fabric import FabricSection, report_fabric
from seawaves.workflow.stages._profiles import (
    PRIOR_CAPTION,
    SOURCES,
    ProfileSource,
    ProfileStage,
    accounts,
    misfit_table,
)


class JointSection(FabricSection, ProfileSource):
    """The 13 terms with depth from all the data at once, with the priors of `radial` and `azimuthal`."""

    velocities: InputPaths | None = None
    """Tables of phase (Pn, Pg, Sn), azimuth_deg, velocity_km_s and sigma_km_s. By default what `refraction` finds."""
    splitting: InputPaths | None = None
    """Tables of split_time_s, sigma_s, fast_deg and fast_sigma_deg. By default the one that `teleseismic` has."""


class JointStage(ProfileStage[JointSection]):
    name = "joint"
    title = "Joint inversion"
    Section = JointSection
    uses = (*SOURCES, "radial", "azimuthal", "teleseismic", "refraction")
    writes = (
        "joint_profile.csv",
        "joint_tensor.csv",
        "joint_fit.csv",
        "joint.card",
        "joint_msat.txt",
        "profile.csv",
        "tensor.csv",
    )

    def _from_refraction(self) -> bool:
        stage = self.job.stages.get("refraction")
        section = stage.settings if stage and self.settings.velocities is None else None
        return bool(section and section.tomography and section.anisotropy != "none" and section.draws > 1)

    def _tables(self, computed: bool) -> list[pd.DataFrame | None]:
        stages = self.job.stages
        velocities = (
            stages["refraction"].output("refraction_velocities.csv")
            if computed and self._from_refraction()
            else self.settings.velocities
        )
        splitting = self.settings.splitting or (
            stages["teleseismic"].settings.splitting if "teleseismic" in stages else None
        )
        sources = ((read_body_velocities, velocities), (read_splitting, splitting))
        return [pd.concat(map(reader, find_files(where))) if where else None for reader, where in sources]

    def problem(self) -> ProfileProblem:
        """Return the problem, once its data exist."""
        return self.whole_problem(*self._tables(computed=True))

    def check(self) -> str:
        self.start()
        self.settings.samples()
        said = [
            f"{len(table)} {name}"
            for name, table in zip(("velocities", "splits"), self._tables(computed=False), strict=True)
            if table is not None
        ]
        said += ["what `refraction` finds"] * self._from_refraction()
        if (
            "refraction" in self.job.stages
            and not self._from_refraction()
            and self.settings.velocities is None
        ):
            warn("`refraction` adds nothing to `joint`: for that it needs anisotropy, and two draws or more.")
        if not said or self.has_harmonics():
            said.insert(0, self.describe_data(["c0_km_s", "a2", "a4"]))
        return f"{', '.join(said)}."

    def run(self) -> Outcome:
        from seawaves.plot.profiles import plot_profiles

        result = invert_joint(self.problem(), seed=self.job.seed)
        rows, moho_km = result.problem.rows, result.interfaces.moho_km
        shared = {"profile.csv": result.profile, "tensor.csv": result.tensor_table()}
        for name, table in shared.items():
            write_table(table, self.output(f"joint_{name}"))
        write_table(
            rows[["group", "label", "observed", "sigma"]].assign(predicted=result.solution.predicted),
            self.output("joint_fit.csv"),
        )
        self.write_model(result.model, "joint.card")
        tables, numbers = accounts(result, self.settings.tensor_depth_km)
        tables["Fit"] = misfit_table(result.misfit)
        tables["By what factor each error would grow"] = contributions(
            result, [round(moho_km + 3), 100]
        ).reset_index()
        tables["Tension between kinds of data"] = disagreements(result)
        drawn = plot_profiles(
            result.profile, ("vsv_km_s", "xi", "g", "b", "psi_g_deg", "e"), truth=self.truth()
        )
        fabric = report_fabric(result, self.settings, self.output("joint_msat.txt"))
        ratio = ""
        if "b_over_g" in numbers:
            ratio = f" b/g is {numbers['b_over_g']:.2f} ± {numbers['b_over_g_sigma']:.2f}."
        return Outcome(
            f"{fabric.headline}; χ² per datum {result.chi2:.2f}.{ratio}",
            len(rows),
            len(rows),
            result.chi2,
            numbers,
            tables={title: table for title, table in {**tables, **fabric.tables}.items() if len(table)},
            pictures=[
                Picture("profiles", f"The estimate, with 68 % and 95 % intervals. {PRIOR_CAPTION}", drawn),
                *fabric.pictures,
            ],
            shared_rows={} if {"radial", "azimuthal"} & self.job.stages.keys() else shared,
        )
