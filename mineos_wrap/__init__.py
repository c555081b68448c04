"""Normal modes and surface waves of a spherical Earth, with MINEOS's file formats."""

from mineos_wrap.building import model_from_depths, reference_model
from mineos_wrap.card import read_card, write_card
from mineos_wrap.errors import ModelError, SolverError, UnphysicalModelError
from mineos_wrap.listings import mode_listing, q_listing
from mineos_wrap.material import Material
from mineos_wrap.model import EarthModel
from mineos_wrap.modes import Eigenfunctions, Modes
from mineos_wrap.ocean import ocean_model
from mineos_wrap.qmod import QModel, read_qmod
from mineos_wrap.spectrum import Catalog, catalog
from mineos_wrap.surface_waves import solve, solve_branches

__all__ = [
    "Catalog",
    "EarthModel",
    "Eigenfunctions",
    "Material",
    "ModelError",
    "Modes",
    "QModel",
    "SolverError",
    "UnphysicalModelError",
    "catalog",
    "mode_listing",
    "model_from_depths",
    "ocean_model",
    "q_listing",
    "read_card",
    "read_qmod",
    "reference_model",
    "solve",
    "solve_branches",
    "write_card",
]
