"""Pair velocities and cleaning on real records that are sound."""

import numpy as np
import pandas as pd
from measured import CASES, Figure, results_of

VELOCITY = "phase_velocity_km_s"


def by_pair(table, *more):
    ends = np.sort(table[["station_1", "station_2"]].to_numpy(str), axis=1)
    return table.assign(one=ends[:, 0], two=ends[:, 1]).set_index(["one", "two", "period_s", *more])


def accepted(config):
    with results_of(config) as (folder, *_):
        return by_pair(pd.read_csv(folder / "pair_velocities.csv").query("accepted"), "component")


def percent_apart(one, other):
    """Of the measurements that two tables share."""
    return (100 * (one[VELOCITY] / other[VELOCITY] - 1).abs()).dropna()


def sigmas_apart(one, other):
    variance = one["sigma_km_s"] ** 2 + other["sigma_km_s"] ** 2
    return ((one[VELOCITY] - other[VELOCITY]).abs() / np.sqrt(variance)).dropna()


def run():
    published = by_pair(pd.read_csv(CASES / "sweden" / "published_picks.csv"), "component")[VELOCITY]
    percent = 100 * (accepted("sweden/sweden.yaml")[VELOCITY].reindex(published.index) / published - 1).abs()
    for component, limit in (("ZZ", 0.4), ("TT", 0.6)):
        own = percent.xs(component, level="component")
        yield Figure(
            f"Sweden {component}: published picks accepted (%)", 100 * own.notna().mean(), at_least=75
        )
        yield Figure(f"Sweden {component}: median difference (%)", own.median(), at_most=limit)
        yield Figure(f"Sweden {component}: within 2 % (%)", 100 * (own.dropna() < 2).mean(), at_least=95)
    two_weeks, two_months = accepted("california/california.yaml"), accepted("california/published.yaml")
    percent = percent_apart(two_weeks, two_months)
    yield Figure("California: common measurements", percent.count(), at_least=16)
    yield Figure("California: median difference (%)", percent.median(), at_most=1)
    yield Figure("California: largest difference (%)", percent.max())
    yield Figure(
        "California: median difference (sigmas)", sigmas_apart(two_weeks, two_months).median(), at_most=1.3
    )
    for name, band, least in (("cascadia_obs", (10, 100), 22), ("pilab_obs", (67, 200), 15)):
        with results_of(f"{name}/{name}.yaml") as (folder, *_):
            table = pd.read_csv(folder / "cleaning.csv")
        for station, gain in (
            table[table["period_s"].between(*band)].groupby("station")["reduction_db"].median().items()
        ):
            yield Figure(
                f"{name} {station}: median gain at {band[0]} to {band[1]} s (dB)", gain, at_least=least
            )
