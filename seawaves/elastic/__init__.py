"""The elastic tensor that surface waves and body waves share. Axes: x1 north, x2 east, x3 down."""

from seawaves.elastic.aggregates import aligned_fraction, voigt_mixture
from seawaves.elastic.christoffel import PlaneWaves, christoffel
from seawaves.elastic.cracks import cracked
from seawaves.elastic.directions import direction
from seawaves.elastic.fabrics import best_rotation, best_tilt
from seawaves.elastic.samples import SAMPLES, hexagonal
from seawaves.elastic.tensor import Tensor
from seawaves.elastic.terms import Terms

__all__ = [
    "SAMPLES",
    "PlaneWaves",
    "Tensor",
    "Terms",
    "aligned_fraction",
    "best_rotation",
    "best_tilt",
    "christoffel",
    "cracked",
    "direction",
    "hexagonal",
    "voigt_mixture",
]
