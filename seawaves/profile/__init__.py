"""From phase velocities and their azimuthal terms to the elastic tensor with depth."""

from typing import TYPE_CHECKING

from seawaves.lazy import on_first_use

if TYPE_CHECKING:
    from seawaves.inverse.target import SamplingSettings
    from seawaves.io.body_waves import read_body_velocities, read_splitting
    from seawaves.io.harmonics import read_harmonics
    from seawaves.io.shallow_data import read_compliance, read_group_velocities
    from seawaves.io.sites import read_sites
    from seawaves.profile.data.spherical import undo_spherical_distances
    from seawaves.profile.forward.branches import Closure
    from seawaves.profile.forward.compliance import ComplianceData, predict_compliance
    from seawaves.profile.forward.coupled import coupled_velocities
    from seawaves.profile.forward.coupling import Coupling
    from seawaves.profile.forward.first_order import check_first_order
    from seawaves.profile.forward.group_velocity import GroupVelocityData
    from seawaves.profile.forward.problem import ProfileProblem, Recipe
    from seawaves.profile.forward.sensitivity import Sensitivity
    from seawaves.profile.forward.setting_up import profile_problem
    from seawaves.profile.forward.surface_waves import SurfaceWaves
    from seawaves.profile.forward.synthetic import Fabric, predict_harmonics, profile_table
    from seawaves.profile.model.extent import Extent
    from seawaves.profile.model.fields import Field
    from seawaves.profile.model.interfaces import Interfaces
    from seawaves.profile.model.parameters import Parameters
    from seawaves.profile.model.plate import FABRIC_TERMS, MODULI, DataSet, Derivatives, Plate
    from seawaves.profile.model.settings import AzimuthalSettings, Layer, RadialSettings
    from seawaves.profile.results.inversion import Inversion, widened
    from seawaves.profile.results.posterior import Posterior, read_posterior
    from seawaves.profile.solve.azimuthal import invert_azimuthal
    from seawaves.profile.solve.joint import contributions, disagreements, invert_joint, joint_problem
    from seawaves.profile.solve.radial import invert_radial
    from seawaves.profile.solve.sampling import posterior_model, sample_posterior
    from seawaves.profile.solve.search import best_fit
    from seawaves.profile.solve.squeeze import Squeeze, squeeze_problems, squeeze_test
    from seawaves.profile.solve.volume import invert_nodes, invert_volume
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "FABRIC_TERMS",
    "MODULI",
    "AzimuthalSettings",
    "Closure",
    "ComplianceData",
    "Coupling",
    "DataSet",
    "Derivatives",
    "Extent",
    "Fabric",
    "Field",
    "GroupVelocityData",
    "Interfaces",
    "Inversion",
    "Layer",
    "Parameters",
    "Plate",
    "Posterior",
    "ProfileProblem",
    "RadialSettings",
    "Recipe",
    "SamplingSettings",
    "Sensitivity",
    "Squeeze",
    "SurfaceWaves",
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
    "predict_compliance",
    "predict_harmonics",
    "profile_problem",
    "profile_table",
    "read_body_velocities",
    "read_compliance",
    "read_group_velocities",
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
