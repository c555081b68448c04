"""What a map says of its stations: their terms, the paths that they lost, and which of them are faulty."""

import numpy as np
import pandas as pd

from seawaves.dispersion.map_problem import TERMS, MapProblem
from seawaves.dispersion.map_search import MapFit
from seawaves.inverse.screening import are_suspect

#: A delay within this share of a period of half a period may be a reversed polarity. A judgement.
_NEAR_HALF_PERIOD = 0.1


def station_table(problem: MapProblem, fit: MapFit, period_s: float) -> pd.DataFrame:
    """Return a row for each station of one map, as `Maps.stations` describes it."""
    stations = problem.stations
    table = stations.table.assign(paths=stations.count(), set_aside=stations.count(~fit.kept))

    value_s = problem.terms(fit.solution.model)
    sigma_s = fit.terms.prior_sigma * np.sqrt(1 - problem.terms(fit.linear.factor.determined()))
    is_wild = np.zeros((len(table), len(TERMS)), bool)
    is_wild[problem.has_terms] = fit.terms.is_free.T
    for kind, name in enumerate(TERMS):
        table.loc[problem.has_terms, f"{name}_s"] = value_s[kind]
        table.loc[problem.has_terms, f"{name}_sigma_s"] = sigma_s[kind]

    is_suspect = are_suspect(table["set_aside"], table["paths"])
    times_second = np.bincount(stations.second[fit.kept], minlength=len(table))
    times_first = np.bincount(stations.first[fit.kept], minlength=len(table))
    faults = []
    for number, station in enumerate(table.itertuples()):
        has_wild_delay, has_wild_clock = is_wild[number]
        words = []
        if (has_wild_delay or has_wild_clock) and 0 in (times_first[number], times_second[number]):
            # At one end of all its paths, a station's two terms cannot be told apart.
            clock_sign = 1 if times_second[number] else -1
            late_s = station.delay_s + clock_sign * station.clock_s
            words.append(_late_or_early(late_s, max(station.delay_sigma_s, station.clock_sigma_s), period_s))
        else:
            if has_wild_delay:
                words.append(_late_or_early(station.delay_s, station.delay_sigma_s, period_s))
            if has_wild_clock:
                words.append(_wrong_clock(station.clock_s, station.clock_sigma_s))
        if is_suspect[number]:
            words.append(f"{station.set_aside} of its {station.paths} paths were set aside")
        faults.append(", and ".join(words))
    return table.assign(fault=faults)


def _late_or_early(delay_s: float, sigma_s: float, period_s: float) -> str:
    words = f"its paths are {_seconds(delay_s, sigma_s)} {'late' if delay_s > 0 else 'early'}"
    if abs(abs(delay_s) / period_s - 0.5) < _NEAR_HALF_PERIOD:
        words += " (half a period, as from a reversed polarity)"
    return words


def _wrong_clock(clock_s: float, sigma_s: float) -> str:
    as_second, as_first = ("late", "early") if clock_s > 0 else ("early", "late")
    return (
        f"its paths are {_seconds(clock_s, sigma_s)} {as_second} where it is station 2 and {as_first} where it is "
        "station 1, as from a wrong clock"
    )


def _seconds(value_s: float, sigma_s: float) -> str:
    """Return words such as "9.3 ± 0.4 s", for the size of a term."""
    decimals = max(0, -int(np.floor(np.log10(sigma_s))))
    return f"{abs(value_s):.{decimals}f} ± {sigma_s:.{decimals}f} s"
