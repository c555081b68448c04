"""The units that a column's heading may state, and their sizes."""

import math
from typing import NamedTuple


class Unit(NamedTuple):
    """A unit: what it measures, and its size in seawaves's own unit for that."""

    dimension: str
    size: float
    symbol: str


KILOMETRE = Unit("length", 1.0, "km")
METRE = Unit("length", 1e-3, "m")
DEGREE = Unit("angle", 1.0, "degrees")
FRACTION = Unit("fraction", 1.0, "a fraction")
PER_CENT = Unit("fraction", 0.01, "per cent")
_METRE_PER_SECOND = Unit("speed", 1e-3, "m/s")
_KG_PER_CUBIC_METRE = Unit("density", 1e-3, "kg/m³")

SI_UNITS = {"length": METRE, "speed": _METRE_PER_SECOND, "density": _KG_PER_CUBIC_METRE}
"""By dimension, the other unit that a table may well be in when it states none."""

# A heading is cut into words before it is looked up here, so "km/s", "km s-1" and "km_s" need no entries.
_SPELLINGS = {
    KILOMETRE: "km, kilometres, kilometers",
    METRE: "m, metres, meters, metre, meter, masl, m asl",
    Unit("length", 0.3048e-3, "feet"): "ft, feet",
    Unit("speed", 1.0, "km/s"): "km s, km s 1, km sec, km per s, kms, kms 1, kmps",
    _METRE_PER_SECOND: "m s, m s 1, m sec, m per s, ms 1, mps",
    Unit("density", 1.0, "g/cm³"): "g cm 3, gm cm 3, gcm 3, g cc, gm cc, gcc, t m 3",
    _KG_PER_CUBIC_METRE: "kg m 3, kgm 3",
    Unit("time", 1.0, "s"): "s, sec, secs, second, seconds",
    Unit("time", 1e-3, "ms"): "ms, msec, milliseconds",
    Unit("time", 1e-6, "µs"): "us, microseconds",
    Unit("drift", 1.0, "s/day"): "s per day, s day, s d, sec day",
    Unit("drift", 1e-3, "ms/day"): "ms per day, ms day, ms d",
    Unit("drift", 86_400e-6, "ppm"): "ppm",
    Unit("frequency", 1.0, "Hz"): "hz",
    Unit("frequency", 1e-3, "mHz"): "mhz",
    DEGREE: "deg, degree, degrees, dd, decimal degrees, dec deg, decimal",
    Unit("angle", 180 / math.pi, "radians"): "rad, radians",
    FRACTION: "fraction",
    PER_CENT: "percent, per cent, pct, perc",
    Unit("age", 1.0, "Ma"): "ma, myr, my",
    Unit("temperature", 1.0, "°C"): "c, deg c, degc, celsius",
    Unit("level", 1.0, "dB"): "db",
    Unit("modulus", 1.0, "GPa"): "gpa",
}
UNITS = {tuple(words.split()): unit for unit, spelt in _SPELLINGS.items() for words in spelt.split(",")}
"""By the words of its spelling."""
