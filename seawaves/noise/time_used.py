"""How much of each channel's time was correlated, and what became of the rest."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from seawaves.errors import listing, warn
from seawaves.io.waveforms import DAY_S
from seawaves.noise.gaps import LONG_PIECE, SHORT_PIECE, chopped_components, window_starts
from seawaves.noise.plan import Plan
from seawaves.noise.windows import usable_samples
from seawaves.waveforms.archive import Archive, StationDay
from seawaves.waveforms.channels import COMPONENTS
from seawaves.waveforms.days import DayRecord

Fates = dict[str, dict[str, float]]
"""By component, the seconds of one station's day that were used, and those lost for each cause."""

_CAUSES = {
    "gaps": "gaps in the record",
    "faulty": "dead, flat, clipped or unreadable stretches",
    "short_pieces": "pieces too short to taper",
    "shared_gaps": f"gaps within every {SHORT_PIECE} samples at all the stations, which would bias the phase",
    "one_horizontal": "times without the other horizontal",
    "after_last_window": "the end of each day, which no whole window reaches",
    "alone": "times when no other station recorded",
}
"""By its column of the table, what a message calls each cause of loss."""
_CHOPPED = "chopped"
"""In place of "used", for time in short pieces. It is used only with stations whose pieces are long."""
_IN_PIECES = "in_pieces"
"""Beside "used", for time in pieces that are neither short nor long."""

_LEAST_SHARE_USED = 0.8
"""A judgement: losing more than a fifth of the time raises the noise of a stack by over a tenth."""
_MINUTES_PER_DAY = 1440
_HOUR_S = 3600


def fates_of_day(record: DayRecord, plan: Plan) -> Fates:
    """Return what becomes of a day's samples. What is not accounted for was not recorded."""
    usable = usable_samples(record.valid)
    end_of_windows = window_starts(usable.shape[1], plan)[-1] + plan.length
    chopped = chopped_components(record)
    in_pieces = set(chopped_components(record, LONG_PIECE)) - set(chopped)
    fates = {}
    for component, recorded, whole in zip(COMPONENTS, record.valid, usable, strict=True):
        n_usable = np.count_nonzero(whole)
        n_after = np.count_nonzero(whole[end_of_windows:])
        n_samples = {
            _CHOPPED if component in chopped else "used": n_usable - n_after,
            _IN_PIECES: n_usable - n_after if component in in_pieces else 0,
            "one_horizontal": np.count_nonzero(recorded) - n_usable,
            "after_last_window": n_after,
        }
        seconds = {fate: float(count / plan.rate_hz) for fate, count in n_samples.items()}
        seconds.update(record.cut_out_s.get(component, {}))
        fates[component] = {fate: round(value, 1) for fate, value in seconds.items() if value > 0}
    return fates


def time_table(archive: Archive, fates: Mapping[tuple[str, int], Fates]) -> pd.DataFrame:
    """Return the table of `Correlations.time_used`, from the fates of the days that were correlated."""
    rows = []
    for day, of_day in archive.days.items():
        correlated = [fates[name, day] for name in of_day if (name, day) in fates]
        with_long_pieces = {component for one in correlated for component in one if "used" in one[component]}
        for name, share_alone in _shares_alone(of_day).items():
            for component, recording in of_day[name].recordings.items():
                # A day on which a station is alone is not read at all, so its headers must serve.
                seconds = dict(
                    fates[name, day][component] if (name, day) in fates else {"used": recording.covered_s}
                )
                if _CHOPPED in seconds:
                    seconds["used" if component in with_long_pieces else "shared_gaps"] = seconds[_CHOPPED]
                seconds["alone"] = share_alone * seconds.get("used", 0)
                seconds["used"] = seconds.get("used", 0) - seconds["alone"]
                start_s = min(span.start_s for span in recording.spans)
                end_s = max(span.end_s for span in recording.spans)
                rows.append(dict(seconds, station=name, component=component, start_s=start_s, end_s=end_s))

    days = pd.DataFrame(
        rows, columns=["station", "component", "start_s", "end_s", "used", _CHOPPED, _IN_PIECES, *_CAUSES]
    ).fillna(0)
    seconds_by_fate = days.groupby(["station", "component"])[["used", *_CAUSES]].sum().astype(float)
    of_station = days.groupby("station")
    deployed_s = of_station["end_s"].max() - of_station["start_s"].min()
    deployed_s = deployed_s.reindex(seconds_by_fate.index, level="station")
    seconds_by_fate["gaps"] = (deployed_s - seconds_by_fate.sum(axis=1)).clip(lower=0)

    table = (seconds_by_fate / _HOUR_S).round(2).add_suffix("_h")
    table.insert(0, "deployed_h", (deployed_s / _HOUR_S).round(2))
    table.insert(2, "used_fraction", (seconds_by_fate["used"] / deployed_s).clip(upper=1).round(3))
    for kind in (_CHOPPED, _IN_PIECES):
        table[f"{kind}_h"] = (days.groupby(["station", "component"])[kind].sum() / _HOUR_S).round(2)
    return table.reset_index()


def _shares_alone(of_day: Mapping[str, StationDay]) -> dict[str, float]:
    """Return the share of each station's files that those of no other station overlap, to the minute."""
    is_running = np.zeros((len(of_day), _MINUTES_PER_DAY), bool)
    for minutes, source in zip(is_running, of_day.values(), strict=True):
        for recording in source.recordings.values():
            for span in recording.spans:
                first = (span.start_s / DAY_S - source.day) * _MINUTES_PER_DAY
                stop = (span.end_s / DAY_S - source.day) * _MINUTES_PER_DAY
                minutes[round(first) : round(stop)] = True
    is_alone = is_running & (is_running.sum(axis=0) == 1)
    shares = is_alone.sum(axis=1) / is_running.sum(axis=1).clip(1)
    return dict(zip(of_day, shares.tolist() if len(of_day) > 1 else [1.0], strict=True))


def warn_of_losses(table: pd.DataFrame) -> None:
    """Give one warning for each main cause for which stations lose much of their time."""
    losing = table[table["used_fraction"] < _LEAST_SHARE_USED]
    main_cause = losing[[f"{cause}_h" for cause in _CAUSES]].idxmax(axis=1)
    for column, channels in losing.groupby(main_cause):
        stations = [
            f"{name} ({', '.join(rows['component'])}: {rows['used_fraction'].min():.0%} used)"
            for name, rows in channels.groupby("station")
        ]
        warn(
            f"Much time is lost at {listing(stations)}, mostly to {_CAUSES[str(column).removesuffix('_h')]}. "
            "time_used.csv, or Correlations.time_used(), has the hours."
        )

    chopped = _stations_with_much(table, _CHOPPED)
    if len(chopped) > 1:
        warn(
            f"Gaps cut the records of {listing(chopped)} into pieces of under {SHORT_PIECE} samples. While two "
            "stations both have those, their pair is not correlated, since that would bias its phase."
        )
    in_pieces = _stations_with_much(table, _IN_PIECES)
    if len(in_pieces) > 1:
        warn(
            f"Gaps cut the records of {listing(in_pieces)} into pieces of under {LONG_PIECE} samples. If two stations "
            "have them at the same times, velocities beside a strong microseism can be biased by "
            "some tenths of a per cent."
        )


def _stations_with_much(table: pd.DataFrame, kind: str) -> list[str]:
    """Return the stations that were used, and much of whose time is of this kind."""
    has_much = table[f"{kind}_h"] > (1 - _LEAST_SHARE_USED) * table["used_h"]
    return list(table["station"][has_much & (table["used_h"] > 0)].unique())
