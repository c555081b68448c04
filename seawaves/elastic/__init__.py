"""The elastic tensor that surface waves and body waves share. Axes: x1 north, x2 east, x3 down.

================  ==========================================================================
`tensor`          `Tensor`: the 21 constants and a density. Start here.
`notation`        Voigt's two-index notation, and how a rotation acts in it
`terms`           `Terms`: the 13 combinations of constants that surface waves see
`directions`      Unit vectors and rotations from an azimuth and a dip
`christoffel`     The velocities and polarisations of plane waves
`samples`         Published tensors (`SAMPLES`), and hexagonal symmetry
`aggregates`      Aligned crystals in an isotropic host
`cracks`          Aligned cracks in an isotropic host
`fabrics`         The turn and tilt at which a known fabric best matches a measured tensor
`matching`        The same for each of several samples, as a table
================  ==========================================================================

Stiffness is in GPa and density in g/cm³, so that their ratio is a squared velocity in km²/s².
"""

from seawaves.elastic.aggregates import Aggregate, aligned_fraction, voigt_mixture
from seawaves.elastic.christoffel import PlaneWaves, christoffel
from seawaves.elastic.cracks import cracked
from seawaves.elastic.directions import direction
from seawaves.elastic.fabrics import Match, best_rotation, best_tilt
from seawaves.elastic.matching import match_samples
from seawaves.elastic.samples import SAMPLES, hexagonal
from seawaves.elastic.tensor import Tensor
from seawaves.elastic.terms import Terms

__all__ = [
    "SAMPLES",
    "Aggregate",
    "Match",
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
    "match_samples",
    "voigt_mixture",
]
