"""The `harmonics` section: the array's mean phase velocity, with its 2θ and 4θ terms."""

from seawaves.dispersion import HarmonicsSettings, fit_harmonics
from seawaves.dispersion.settings import branch_name
from seawaves.io import write_table
from seawaves.workflow.stage import Outcome, Picture
from seawaves.workflow.stages._pairs import PairSource, PairStage

_REPORTED = ["wave", "mode", "period_s", "n_pairs", "c0_km_s", "c0_sigma_km_s"]
_REPORTED += [name.format(order) for order in (2, 4) for name in ("a{}", "a{}_sigma", "psi{}_deg")]


class HarmonicsSection(HarmonicsSettings, PairSource):
    """The array's mean phase velocity at each period, with its 2θ and 4θ terms and their bootstrap errors."""


class HarmonicsStage(PairStage[HarmonicsSection]):
    name = "harmonics"
    title = "Variation with azimuth"
    Section = HarmonicsSection
    uses = ("dispersion",)
    writes = ("harmonics.csv",)

    def check(self) -> str:
        return f"{self.describe_source()}; {self.settings.draws:,} bootstrap draws."

    def run(self) -> Outcome:
        from seawaves.plot.harmonics import plot_azimuthal_variation, plot_harmonics

        result = fit_harmonics(self.pair_velocities(), self.settings, seed=self.job.seed)
        table, paths = result.table, result.paths
        write_table(table, self.output("harmonics.csv"))
        if table.empty:
            return Outcome("There are no pair velocities to fit, so no harmonics are reported.", len(paths))

        used = paths[paths["predicted_km_s"].notna() & ~paths["outlier"]]
        normalised = ((used["phase_velocity_km_s"] - used["predicted_km_s"]) / used["sigma_km_s"]).dropna()
        caption = "The mean phase velocity and its azimuthal terms, with one-sigma errors."
        pictures = [Picture("terms", caption, plot_harmonics(table))]
        for wave, mode in table[["wave", "mode"]].drop_duplicates().itertuples(index=False):
            caption = f"{branch_name(wave, mode)}: each pair's departure from c0, and the fitted terms."
            pictures.append(Picture(f"{wave}_{mode}", caption, plot_azimuthal_variation(result, wave, mode)))
        return Outcome(
            f"c0 at {len(table)} periods, 2θ at {table['a2'].count()} and 4θ at {table['a4'].count()}, "
            f"from {len(used):,} pair velocities.",
            n_in=len(paths),
            n_used=len(used),
            chi2=float((normalised**2).mean()) if len(normalised) else None,
            numbers={"outliers": int(paths["outlier"].sum())},
            notes=[
                "χ² is by the pairs' own sigmas, so it is above one where velocity varies across the array. "
                "The errors include that scatter, but not lateral structure that mimics anisotropy; "
                "`maps` tests for that."
            ],
            tables={"Harmonics": table[_REPORTED]},
            pictures=pictures,
        )
