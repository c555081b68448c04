"""From phase velocities and their azimuthal terms to the elastic tensor with depth."""

from seawaves.inverse.target import SamplingSettings
from seawaves.io.harmonics import read_harmonics
from seawaves.profile.azimuthal import invert_azimuthal
from seawaves.profile.inversion import Inversion
from seawaves.profile.posterior import Posterior, read_posterior
from seawaves.profile.problem import ProfileProblem, profile_problem
from seawaves.profile.radial import invert_radial
from seawaves.profile.sampling import posterior_model, sample_posterior
from seawaves.profile.settings import AzimuthalSettings, Layer, RadialSettings
from seawaves.profile.spherical import undo_spherical_distances
from seawaves.profile.squeeze import Squeeze, squeeze_problems, squeeze_test
from seawaves.profile.synthetic import Fabric, predict_harmonics, profile_table

__all__ = [
    "AzimuthalSettings",
    "Fabric",
    "Inversion",
    "Layer",
    "Posterior",
    "ProfileProblem",
    "RadialSettings",
    "SamplingSettings",
    "Squeeze",
    "invert_azimuthal",
    "invert_radial",
    "posterior_model",
    "predict_harmonics",
    "profile_problem",
    "profile_table",
    "read_harmonics",
    "read_posterior",
    "sample_posterior",
    "squeeze_problems",
    "squeeze_test",
    "undo_spherical_distances",
]
