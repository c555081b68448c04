"""Instrument responses, evaluated once from the metadata and kept as short tables."""

import hashlib
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seawaves.arrays import Array

_PASCALS_PER_UNIT = {"PA": 1.0, "PASCAL": 1.0, "PASCALS": 1.0, "HPA": 1e2, "MBAR": 1e2, "KPA": 1e3}
_TIME_DERIVATIVES = {"M": 0, "M/S": 1, "M/SEC": 1, "M/S**2": 2, "M/S/S": 2, "M/S2": 2}
"""How many times displacement is differentiated to give each unit of ground motion."""

_LOWEST_OVER_HIGHEST = 2e-4
"""The span of a table. At 1 sample a second it reaches 10,000 s, well beyond any period that is used."""
_N_FREQUENCIES = 600
"""Neighbours are then 1.4 % apart, between which poles and zeros make an almost straight line in log-log."""
_LEAST_AMPLITUDE = 1e-30
"""Stands in for a zero of the response, which has no logarithm."""


@dataclass(frozen=True)
class Response:
    """An instrument's response, tabulated so that it is cheap to send to a worker.

    It is the ratio of two spectra, each transformed with exp(−2πift) as NumPy and SEED do::

        R(f) = counts(f) / ground velocity(f)    for a seismometer, in counts per m/s
        R(f) = counts(f) / pressure(f)           for a gauge, in counts per Pa

    Attributes
    ----------
    frequency_hz
        Where it is tabulated, evenly in log f.
    logarithm
        ln R = ln abs(R) + i × phase, with the phase in radians and unwrapped.
    digest
        A short hash of the table. Two responses are equal if their digests are.
    has_phase
        False if the metadata give only a gain. The instrument's phase then stays in the record.
    """

    # The repr, which shows the digest alone, is part of the key under which a day's spectra are stored.
    frequency_hz: Array = field(compare=False, repr=False)
    logarithm: NDArray[np.complex128] = field(compare=False, repr=False)
    digest: str
    has_phase: bool = field(default=True, compare=False, repr=False)

    def at(self, frequency_hz: Array) -> NDArray[np.complex128]:
        """Interpolate the response, with ln R linear in ln f.

        Parameters
        ----------
        frequency_hz
            Any frequencies. Those beyond an end of the table get the value at that end.

        Returns
        -------
        ndarray
            The complex response, in counts per m/s or per Pa.
        """
        lowest_hz = self.frequency_hz[0]
        log_frequency = np.log(np.maximum(frequency_hz, lowest_hz))
        return np.exp(np.interp(log_frequency, np.log(self.frequency_hz), self.logarithm))


def tabulate_response(description: Any, highest_hz: float) -> Response | None:
    """Tabulate an ObsPy ``Response`` up to `highest_hz`, or return None if it is absent or empty.

    Raises `ValueError` if it cannot be evaluated.
    """
    if description is None or not (description.response_stages or description.instrument_sensitivity):
        return None
    frequency_hz = np.geomspace(_LOWEST_OVER_HIGHEST * highest_hz, highest_hz, _N_FREQUENCIES)
    if description.response_stages:
        values = _from_stages(description, frequency_hz)
    else:
        values = _from_gain(description.instrument_sensitivity, frequency_hz)
    if not (np.isfinite(values).all() and np.abs(values).max() > 0):
        raise ValueError("it is zero or not finite")

    amplitude = np.maximum(np.abs(values), _LEAST_AMPLITUDE)
    logarithm = np.log(amplitude) + 1j * np.unwrap(np.angle(values))
    # In single precision, so that a difference in the last bits does not make stored results stale.
    digest = hashlib.sha1(logarithm.astype(np.complex64).tobytes()).hexdigest()[:16]
    return Response(frequency_hz, logarithm, digest, has_phase=bool(description.response_stages))


def _from_stages(description: Any, frequency_hz: Array) -> NDArray[np.complex128]:
    """Return the product of all the stages (sensor, digitiser and filters), as evalresp computes it."""
    unit = str(description.response_stages[0].input_units).upper()
    # "VEL" converts any ground motion to velocity, and "DEF" leaves the input's unit as it is.
    output = "DEF" if unit in _PASCALS_PER_UNIT else "VEL"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            values = description.get_evalresp_response_for_frequencies(
                frequency_hz, output=output, hide_sensitivity_mismatch_warning=True
            )
        except Exception as problem:  # evalresp's failures come as many classes
            raise ValueError(str(problem)) from None
    return np.asarray(values / _PASCALS_PER_UNIT.get(unit, 1.0))


def _from_gain(sensitivity: Any, frequency_hz: Array) -> NDArray[np.complex128]:
    """Return the response of an instrument of which only the overall gain is known.

    It is taken to be flat in its own unit. If that is the nth time derivative of displacement, then::

        R(f) = gain × (2πif)^(n − 1)
    """
    unit = str(sensitivity.input_units).upper()
    if unit not in _PASCALS_PER_UNIT and unit not in _TIME_DERIVATIVES:
        raise ValueError(f"its input is in {unit}")
    gain = sensitivity.value / _PASCALS_PER_UNIT.get(unit, 1.0)
    n_derivatives = _TIME_DERIVATIVES.get(unit, 1)  # pressure, like velocity, is left as it is
    return np.asarray(gain * (2j * np.pi * frequency_hz) ** (n_derivatives - 1))
