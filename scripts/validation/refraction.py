"""Active-source tomography on real picks."""

import pandas as pd
from measured import Figure, results_of


def run():
    with results_of("orca_volcano/orca_volcano.yaml") as (folder, summary, seconds, memory_mb):
        residual_s = pd.read_csv(folder / "refraction_residuals.csv")["residual_s"]
    found = summary["refraction"]
    yield Figure("Orca: picks traced (%)", 100 * residual_s.notna().mean(), at_least=98)
    yield Figure("Orca: picks set aside", found["set_aside"])
    yield Figure("Orca: χ² per datum", found["chi2"], at_most=2.5)
    yield Figure("Orca: χ² per datum of the best isotropic model", found["chi2_by_fabric"]["isotropic"])
    yield Figure("Orca: anisotropy, peak to peak (%)", 100 * found["anisotropy"])
    yield Figure("Orca: fast azimuth (°)", found["fast_azimuth_deg"])
    yield Figure("Orca: seconds", seconds, at_most=600)
    yield Figure("Orca: peak memory of the largest process (MB)", memory_mb, at_most=4000)
    with results_of("tasmania/refraction.yaml") as (folder, _, seconds, _):
        residual_s = pd.read_csv(folder / "refraction_residuals.csv")["residual_s"]
    yield Figure("Tasmania: picks traced (%)", 100 * residual_s.notna().mean(), at_least=90)
    yield Figure("Tasmania: RMS residual (s)", (residual_s**2).mean() ** 0.5, at_most=0.22)
    yield Figure("Tasmania: seconds", seconds)
