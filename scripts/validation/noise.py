"""Pair velocities and cleaning on real records."""

import numpy as np
import pandas as pd
from measured import CASES, Figure, results_of


def by_pair(table, *more):
    ends = np.sort(table[["station_1", "station_2"]].to_numpy(str), axis=1)
    return table.assign(one=ends[:, 0], two=ends[:, 1]).set_index(["one", "two", "period_s", *more])[
        "phase_velocity_km_s"
    ]


def accepted(config):
    with results_of(config) as (folder, *_):
        return by_pair(pd.read_csv(folder / "pair_velocities.csv").query("accepted"), "component")


def run():
    published = by_pair(pd.read_csv(CASES / "sweden" / "published_picks.csv"), "component")
    percent = 100 * (accepted("sweden/sweden.yaml").reindex(published.index) / published - 1).abs()
    for component, limit in (("ZZ", 0.4), ("TT", 0.6)):
        own = percent.xs(component, level="component")
        yield Figure(
            f"Sweden {component}: published picks accepted (%)", 100 * own.notna().mean(), at_least=75
        )
        yield Figure(f"Sweden {component}: median difference (%)", own.median(), at_most=limit)
        yield Figure(f"Sweden {component}: within 2 % (%)", 100 * (own.dropna() < 2).mean(), at_least=95)
    percent = 100 * (accepted("california/california.yaml") / accepted("california/published.yaml") - 1).abs()
    yield Figure("California: common measurements", percent.count(), at_least=16)
    yield Figure("California: median difference (%)", percent.median(), at_most=1)
    yield Figure("California: largest difference (%)", percent.max())
    for name, band, least in (("cascadia_obs", (10, 100), 22), ("pilab_obs", (67, 200), 15)):
        with results_of(f"{name}/{name}.yaml") as (folder, *_):
            table = pd.read_csv(folder / "cleaning.csv")
        for station, gain in (
            table[table["period_s"].between(*band)].groupby("station")["reduction_db"].median().items()
        ):
            yield Figure(
                f"{name} {station}: median gain at {band[0]} to {band[1]} s (dB)", gain, at_least=least
            )
