"""From phase velocities and their azimuthal terms to the elastic tensor with depth."""

from seawaves.inverse.target import SamplingSettings
from seawaves.io.body_waves import read_body_velocities, read_splitting
from seawaves.io.harmonics import read_harmonics
from seawaves.io.sites import read_sites
from seawaves.profile.azimuthal import invert_azimuthal
from seawaves.profile.coupled import coupled_velocities
from seawaves.profile.first_order import check_first_order
from seawaves.profile.inversion import Inversion, widened
from seawaves.profile.joint import contributions, disagreements, invert_joint, joint_problem
from seawaves.profile.posterior import Posterior, read_posterior
from seawaves.profile.problem import ProfileProblem, profile_problem
from seawaves.profile.radial import invert_radial
from seawaves.profile.sampling import posterior_model, sample_posterior
from seawaves.profile.search import best_fit
from seawaves.profile.settings import AzimuthalSettings, Layer, RadialSettings
from seawaves.profile.spherical import undo_spherical_distances
from seawaves.profile.squeeze import Squeeze, squeeze_problems, squeeze_test
from seawaves.profile.synthetic import Fabric, predict_harmonics, profile_table
from seawaves.profile.volume import invert_nodes, invert_volume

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
    "best_fit",
    "check_first_order",
    "contributions",
    "coupled_velocities",
    "disagreements",
    "invert_azimuthal",
    "invert_joint",
    "invert_nodes",
    "invert_radial",
    "invert_volume",
    "joint_problem",
    "posterior_model",
    "predict_harmonics",
    "profile_problem",
    "profile_table",
    "read_body_velocities",
    "read_harmonics",
    "read_posterior",
    "read_sites",
    "read_splitting",
    "sample_posterior",
    "squeeze_problems",
    "squeeze_test",
    "undo_spherical_distances",
    "widened",
]
