"""Imported stacks of days or months, summed as they are read into a few consecutive spans of time."""

from dataclasses import dataclass, replace

import numpy as np

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.io.stacks.correlation import Correlation, Span

Key = tuple[frozenset[str], str]
"""The names of a pair's stations, in either order, and a component."""

_BINS_PER_SPAN = 3
"""So many bins are kept for each span that is wanted, so that the spans can be made about equally long."""


@dataclass
class _Sum:
    """The weighted sum of some correlations. One whose number of windows is not known has the weight 1."""

    samples: Array
    weight: float

    def __add__(self, other: "_Sum") -> "_Sum":
        return _Sum(self.samples + other.samples, self.weight + other.weight)


class SpanSums:
    """Sums in bins of time, which double in length whenever they become too many.

    So the memory does not grow with the number of days, and the result does not depend on their order.
    """

    def __init__(self, most_spans: int) -> None:
        self._most_bins = _BINS_PER_SPAN * most_spans
        self._bin_length = 1
        self._spans: set[Span] = set()
        self._bins: dict[int, dict[Key, _Sum]] = {}
        self.first_of: dict[Key, Correlation] = {}
        """By key, the first correlation that was added, whose stations and lags the rest share."""

    def add(self, key: Key, stack: Correlation) -> None:
        """Add the stack of one span to those of the same pair and component."""
        assert stack.span is not None
        first = self.first_of.setdefault(key, stack)
        if _time_axis(stack) != _time_axis(first):
            raise InputError(
                f"{stack.path}: its sampling or its lags differ from those of {first.path}, so the two cannot "
                "be stacked. Give the correlations of one run."
            )
        weight = 1.0 if np.isnan(stack.n_windows) else stack.n_windows
        self._spans.add(stack.span)
        self._put(stack.span.number // self._bin_length, key, _Sum(weight * stack.samples, weight))
        while len(self._bins) > self._most_bins:
            self._double_the_bins()

    def whole(self, key: Key) -> Correlation:
        """Return the mean over all time."""
        mean, weight = self.mean(key, list(self._bins))
        first = self.first_of[key]
        n_windows = np.nan if np.isnan(first.n_windows) else weight
        return replace(first, samples=mean, n_windows=n_windows, span=None)

    def mean(self, key: Key, bins: list[int]) -> tuple[Array, float]:
        """Return the mean over some bins and its weight, or zeros if they hold nothing."""
        nothing = _Sum(np.zeros_like(self.first_of[key].samples), 0.0)
        total = sum((self._bins[number].get(key, nothing) for number in sorted(bins)), nothing)
        return total.samples / (total.weight or 1), total.weight

    def spans(self, most: int) -> list[tuple[list[int], str, str]]:
        """Divide the bins into consecutive spans, and return the bins, first day and last day of each."""
        numbers = sorted(self._bins)
        spans = []
        for bins in np.array_split(numbers, min(most, len(numbers))) if numbers else []:
            inside = [span for span in self._spans if span.number // self._bin_length in bins]
            spans.append((bins.tolist(), min(inside).first_day, max(inside).last_day))
        return spans

    def _put(self, number: int, key: Key, addend: _Sum) -> None:
        sums = self._bins.setdefault(number, {})
        sums[key] = sums[key] + addend if key in sums else addend

    def _double_the_bins(self) -> None:
        shorter, self._bins = self._bins, {}
        self._bin_length *= 2
        for number, sums in shorter.items():
            for key, addend in sums.items():
                self._put(number // 2, key, addend)


def _time_axis(stack: Correlation) -> tuple[float, float, int]:
    return stack.first_lag_s, stack.interval_s, len(stack.samples)
