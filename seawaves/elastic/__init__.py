"""The elastic tensor that surface waves and body waves share. Axes: x1 north, x2 east, x3 down."""

from seawaves.elastic.christoffel import PlaneWaves, christoffel
from seawaves.elastic.directions import direction
from seawaves.elastic.tensor import Tensor
from seawaves.elastic.terms import Terms

__all__ = ["PlaneWaves", "Tensor", "Terms", "christoffel", "direction"]
