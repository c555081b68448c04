"""Terms for an error in each event's distance (Hammond and Toomey 2003, paragraph 21).

If an event lies δΔ farther away than the catalogue says, a ray with the parameter p = dT/dΔ is late by p δΔ.
Most of that is common to the array, and cannot be told from the origin time. What is left is a tilt::

    δt = (p − p̄) δΔ

Structure far outside the grid tilts a wavefront too, and does so differently for each phase. So each phase of an
event has its own δΔ. The paper fits these before the velocities. Here they are unknowns beside the velocities,
so that they do not take for their own a tilt that all the events share.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from seawaves.arrays import Matrix
from seawaves.inverse import Prior, independent_prior
from seawaves.tomography.teleseismic.settings import TeleseismicSettings
from seawaves.tomography.teleseismic.upgoing import Rays


def distance_count(event: NDArray[np.intp], settings: TeleseismicSettings) -> int:
    """Return the number of distance terms: one for each event and phase, or none if the settings hold them."""
    return int(event.max()) + 1 if settings.event_distance_sigma_deg else 0


def distance_columns(rays: Rays, event: NDArray[np.intp], settings: TeleseismicSettings) -> list[Matrix]:
    """Return the block of the matrix that holds p − p̄ in s/deg, shaped (ray, event); or no block."""
    if not distance_count(event, settings):
        return []
    parameter_s_deg = rays.parameter * np.pi / 180
    mean_s_deg = np.bincount(event, weights=parameter_s_deg) / np.bincount(event)
    return [sparse.csr_array((parameter_s_deg - mean_s_deg[event], (np.arange(event.size), event)))]


def distance_priors(event: NDArray[np.intp], settings: TeleseismicSettings) -> list[Prior]:
    """Return the prior of the unknowns of `distance_columns`, in degrees; or no prior."""
    count = distance_count(event, settings)
    return [independent_prior(settings.event_distance_sigma_deg, count)] if count else []
