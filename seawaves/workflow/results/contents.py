"""Which files hold each stage's result, by what names they are offered, and how each is read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from mineos_wrap import read_card
from seawaves.io.files import STATE_FOLDER
from seawaves.io.netcdf import read_netcdf, read_tree
from seawaves.io.result_tables import read_result_table

_RADIAL_PARAMETERS = ("vsv_km_s", "xi", "eta")


@dataclass(frozen=True)
class Item:
    """One part of a stage's result."""

    file: str
    """Its path within the folder of results."""
    read: Callable[[Path], Any] = read_result_table


def _read_arrays(path: Path) -> xr.Dataset:
    return read_netcdf(path, kind=path.stem)


def _read_draws(path: Path) -> xr.DataTree:
    return read_tree(path, kind=path.stem)


def _read_spectra(path: Path) -> xr.Dataset:
    from seawaves.noise import read_cross_spectra

    return read_cross_spectra(path)


def _read_posterior(path: Path) -> Any:
    from seawaves.profile import read_posterior

    return read_posterior(path)


def _read_own_rows(path: Path, *, radial: bool) -> pd.DataFrame:
    """Read one stage's rows of profile.csv or fit.csv, which `radial` and `azimuthal` both fill."""
    table = read_result_table(path)
    is_radial = table["parameter"].isin(_RADIAL_PARAMETERS) if "parameter" in table else table["term"] == "c0"
    return table[is_radial == radial].reset_index(drop=True)


def _input_copy(stage: str, name: str) -> str:
    """Return where a stage that only reads keeps a copy of what it read; see `Stage.store`."""
    return f"{STATE_FOLDER}/stores/{stage}/{name}"


CONTENTS: dict[str, dict[str, Item]] = {
    "model": {"model": Item(_input_copy("model", "start.card"), read_card)},
    "stations": {"table": Item(_input_copy("stations", "stations.csv"))},
    "measurements": {"table": Item(_input_copy("measurements", "harmonics.csv"))},
    "archive": {"coverage": Item("coverage.csv"), "skipped": Item("skipped.csv")},
    "clean": {"table": Item("cleaning.csv")},
    "compliance": {
        "table": Item("compliance.csv"),
        "stations": Item("compliance_stations.csv"),
        "rayleigh_gains": Item("gauge_gains.csv"),
    },
    "clocks": {"table": Item("clocks.csv")},
    "orient": {"table": Item("orientations.csv")},
    "correlate": {
        "dataset": Item("cross_spectra.nc", _read_spectra),
        "windows": Item("windows.csv"),
        "time_used": Item("time_used.csv"),
    },
    "dispersion": {"table": Item("pair_velocities.csv"), "stations": Item("station_checks.csv")},
    "group_velocity": {
        "table": Item("group_velocities.csv"),
        "cycles": Item("cycle_disagreements.csv"),
        "stations": Item("group_station_checks.csv"),
    },
    "harmonics": {"table": Item("harmonics.csv"), "set_aside": Item("harmonics_set_aside.csv")},
    "maps": {
        "dataset": Item("maps.nc", _read_arrays),
        "table": Item("map_fits.csv"),
        "stations": Item("map_stations.csv"),
        "set_aside": Item("map_set_aside.csv"),
        "volume": Item("volume.nc", _read_arrays),
    },
    "earthquakes": {
        "table": Item("earthquake_harmonics.csv"),
        "wavefronts": Item("wavefronts.csv"),
        "phase_times": Item("phase_times.csv"),
        "stations": Item("earthquake_stations.csv"),
        "overtone_test": Item("overtone_test.csv"),
        "maps": Item("earthquake_maps.nc", _read_arrays),
        "agreement": Item("noise_and_earthquakes.csv"),
    },
    "radial": {
        "profile": Item("profile.csv", partial(_read_own_rows, radial=True)),
        "fit": Item("fit.csv", partial(_read_own_rows, radial=True)),
        "model": Item("final.card", read_card),
        "tensors": Item("tensor.csv"),
        "compliance_fit": Item("compliance_fit.csv"),
        "group_velocity_fit": Item("group_velocity_fit.csv"),
    },
    "azimuthal": {
        "profile": Item("profile.csv", partial(_read_own_rows, radial=False)),
        "fit": Item("fit.csv", partial(_read_own_rows, radial=False)),
        "model": Item("final.card", read_card),
        "tensors": Item("tensor.csv"),
        "first_order": Item("first_order.csv"),
        "splitting": Item("surface_wave_splitting.csv"),
    },
    "posterior": {"posterior": Item("posterior.nc", _read_posterior)},
    "splitting": {"table": Item("splitting.csv"), "stations": Item("station_splitting.csv")},
    "delays": {
        "delays": Item("delays.csv"),
        "arrivals": Item("arrivals.csv"),
        "rejected": Item("rejected_arrivals.csv"),
    },
    "teleseismic": {
        "dataset": Item("teleseismic.nc", _read_arrays),
        "residuals": Item("teleseismic_residuals.csv"),
        "station_terms": Item("station_terms.csv"),
        "event_terms": Item("event_terms.csv"),
        "delay_slopes": Item("delay_slopes.csv"),
        "squeeze_sweep": Item("squeeze_sweep.csv"),
        "domains": Item("domains.csv"),
        "domain_search": Item("domain_search.csv"),
        "splitting_fit": Item("splitting_fit.csv"),
        "domain_posterior": Item("domain_posterior.nc", _read_draws),
        "predicted_splitting": Item("predicted_splitting.csv"),
    },
    "refraction": {
        "dataset": Item("refraction.nc", _read_arrays),
        "residuals": Item("refraction_residuals.csv"),
        "velocities": Item("refraction_velocities.csv"),
        "site": Item("site.csv"),
        "site_orders": Item("site_orders.csv"),
        "site_records": Item("site_records.csv"),
        "site_amplitudes": Item("site_amplitudes.csv"),
    },
    "joint": {
        "profile": Item("joint_profile.csv"),
        "fit": Item("joint_fit.csv"),
        "model": Item("joint.card", read_card),
        "tensors": Item("joint_tensor.csv"),
    },
    "rocks": {
        "ridge": Item("rocks.nc", _read_arrays),
        "misfit": Item("melt_temperature.nc", _read_arrays),
        "mantle_melt": Item("mantle_melt.nc", _read_arrays),
        "melt_by_depth": Item("melt_by_depth.csv"),
    },
}
"""By stage, the parts of its result, the chief one first. The names follow those of the Python results."""
