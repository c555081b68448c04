"""A volume under the Juan de Fuca and Gorda plates, against the model that M. Wu made from the same curves."""

import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from measured import CASES, Figure

from seawaves.io import write_netcdf
from seawaves.plot.maps import plot_slices
from seawaves.profile import invert_nodes, read_sites
from seawaves.workflow import Executor

FOLDER = CASES / "juan_de_fuca"


def processor_seconds():
    """Those of this process, and of its workers that have ended."""
    used = os.times()
    return used.user + used.system + used.children_user + used.children_system


def run():
    warnings.simplefilter("ignore")
    sites, started, used_s = read_sites(FOLDER / "nodes.csv"), time.perf_counter(), processor_seconds()
    with Executor(None) as runner:
        volume = invert_nodes(pd.read_csv(FOLDER / "dispersion.csv"), sites, runner=runner)
    yield Figure(f"Seconds for {len(sites)} nodes", time.perf_counter() - started)
    yield Figure("The same in processor time, over all workers", processor_seconds() - used_s)
    yield Figure("Nodes that converge (%)", 100 * int(volume["chi2"].count()) / len(sites), at_least=99)
    yield Figure("Median χ² per datum", float(volume["chi2"].median()))
    for flag in ("not_fitted", "restarted", "ambiguous", "implausible"):
        yield Figure(f"Nodes flagged {flag}", float(volume[flag].sum()))

    theirs = pd.read_csv(FOLDER / "authors_vs.csv").query("20 <= depth_km <= 150")
    ours = volume.sel({name: xr.DataArray(theirs[name]) for name in ("depth_km", "latitude", "longitude")})
    apart = ours["vsv_km_s"] - theirs["vsv_km_s"].to_numpy()
    yield Figure(
        "Vsv at 20 to 150 km, RMS from the author's (km/s)", np.sqrt((apart**2).mean()).item(), at_most=0.12
    )
    yield Figure("Its mean difference (km/s)", apart.mean().item())
    yield Figure(
        "The author's values within two of our sigmas (%)",
        100 * (abs(apart) < 2 * ours["vsv_sigma_km_s"]).mean().item(),
    )
    if keep := os.environ.get("SEAWAVES_KEEP"):
        Path(keep).mkdir(exist_ok=True)
        write_netcdf(volume, Path(keep, "juan_de_fuca.nc"), kind="volume")
        plot_slices(volume, (20, 50, 100))[0].figure.savefig(Path(keep, "juan_de_fuca.png"), dpi=130)
