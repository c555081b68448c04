"""The mode solver against what MINEOS 1.0 computes."""

import numpy as np
import pandas as pd
from measured import CASES, Figure

from mineos_wrap import catalog, read_card, solve

FOLDER = CASES / "modes"
LIMITS = {"phase_velocity_km_s": 3e-5, "group_velocity_km_s": 2e-3, "q": 2e-2}


def run():
    models = {name: read_card(FOLDER / f"{name}.card") for name in ("prem", "ngendei", "nomelt")}
    models["nomelt_anelastic"] = read_card(FOLDER / "nomelt.card", FOLDER / "nomelt.qmod", 28.571)
    errors = []
    for name, model in models.items():
        for (wave, mode), rows in pd.read_csv(FOLDER / f"{name}.csv").groupby(["wave", "mode"]):
            found = solve(model, wave, mode, rows["period_s"])
            errors.append(pd.DataFrame({key: abs(getattr(found, key) / rows[key] - 1) for key in LIMITS}))
    errors = pd.concat(errors)
    for key, limit in LIMITS.items():
        yield Figure(
            f"Largest relative difference in {len(errors)} rows: {key}",
            errors[key].max(skipna=False),
            at_most=limit,
        )
    shares = []
    for row in pd.read_csv(FOLDER / "nomelt_kernels.csv").to_dict("records"):
        found = solve(models["nomelt"], row["wave"], row["mode"], [row["period_s"]], kernels=True)
        for name in ("A", "C", "F", "L", "N", "density"):
            kernel = found.integrated_kernel(name, row["top_km"], row["bottom_km"])[0]
            shares.append(abs(kernel - row[name]) / max(0.01 * abs(row[name]), 2e-4))
    yield Figure("Kernels: largest difference, in units of 1 % or 2e-4", np.max(shares), at_most=1)
    ours = pd.DataFrame(vars(catalog(models["prem"])))
    both = pd.read_csv(FOLDER / "prem_catalog.csv").merge(ours, "left", ["type", "n", "l"])
    difference = (both["frequency_mhz_y"] / both["frequency_mhz_x"] - 1).abs().max(skipna=False)
    yield Figure(f"PREM: largest relative difference in {len(both)} frequencies", difference, at_most=3e-5)
