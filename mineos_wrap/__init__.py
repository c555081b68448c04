"""Normal modes and surface waves of a spherical Earth, with MINEOS's file formats.

Make a model, with `read_card`, `reference_model`, `ocean_model` or `model_from_depths`. Then `solve` gives
surface waves at some periods, with their kernels, and `catalog` gives free oscillations. Units are km, s,
g/cm³ and GPa. Depths are below the top of the model, which is sea level where there is an ocean.

The files::

    material.py        density, velocities, Love's moduli and Q at some points
    model.py           the Earth as values at knots, and between them
    checks.py          the refusal of a model that is not physical
    building.py        models from a table of depths, and PREM, ak135 and iasp91
    ocean.py           a generic oceanic plate

    surface_waves.py   `solve`: Rayleigh and Love waves at given periods
    modes.py           what it returns: velocities, kernels and eigenfunctions
    kernels.py         from kernels by the moduli to those by velocities and Q
    spectrum.py        `catalog`: free oscillations
    batches.py         the tolerance, the threads and the failures of the solver
    compiled/          the solver. Its __init__.py has the equations.
    display.py         the figures and the notebook tables of results

    card.py, qmod.py   MINEOS's files of a model and of its Q
    listings.py        MINEOS's tables of modes
    rows.py, text.py   numbers in text files, with errors that name the line
    errors.py          the exceptions

Examples
--------
>>> import mineos_wrap
>>> model = mineos_wrap.reference_model("prem")
>>> mineos_wrap.solve(model, "rayleigh", 0, [50, 100]).phase_velocity_km_s.round(2).tolist()
[4.0, 4.11]
"""

from mineos_wrap.building import model_from_depths, reference_model
from mineos_wrap.card import read_card, write_card
from mineos_wrap.errors import ModelError, ModelWarning, SolverError, UnphysicalModelError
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
    "ModelWarning",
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
