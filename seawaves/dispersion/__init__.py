"""From cross-spectra to phase velocities between stations, and on to their azimuthal terms and maps.

`measure_dispersion` gives a velocity for each pair of stations and each period. `fit_harmonics` reduces
those to the array's mean and its 2θ and 4θ terms, and `fit_maps` to maps. The chain follows Russell et al.
(2019), sections 4.2 and 4.3. `measure_group_velocities` times the arrivals in the same spectra, and
`check_cycles` holds the phase velocities against them.

The files, in the order in which a measurement passes through them:

====================  ==========================================================================
``settings``          What to measure, what to accept, and the options of the two later fits
``measure``           `measure_dispersion`: the steps for each branch, and the table of results
``inspection/``       Wrong clocks, derivatives and reversed polarities, found and undone
``bessel``            Aki's (1957) formula, as a modulus and a phase
``band``              The spectra cut to the periods wanted, and the nodes that curves are held on
``limits``            Where a mode may lie: by the Earth, the user's limits and a reference curve
``ridges``            The array's frequency-wavenumber picture, and the best curve through it
``peeling``           The ridges one after another, each subtracted before the next is sought
``group_arrival``     When the energy arrives, which needs no array
``few_pairs``         The modes of a few pairs, told apart by that
``starting_curve``    Which ridge or arrival is the mode that was asked for
``arrival``           The Bessel fit: one mode in one pair's spectrum, by linear least squares
``pair_fit``          That fit beside other modes, with its noise and misfit
``counting/``         The count of whole cycles, which turns a phase into a velocity
``mean_curve``        The array's mean curve, improved from the pairs' fits
``two_passes``        The last four in turn, first from the starting curve and then from the mean
``uncertainty``       What uneven sources and the window add to a phase's error
``spans``             The scatter between stacks of separate spans of time
``periods``           Velocities and errors at the periods asked for
``acceptance``        The reasons for rejecting a measurement
``result``            `Dispersion`, the result
``group/``            Group velocities, by frequency-time analysis
``harmonics``         `fit_harmonics` and its result
``azimuthal_fit``     c0, 2θ and 4θ from velocities in many directions, and their errors
``harmonic_terms``    The same for the pairs at one period, with their faulty stations
``harmonic_stations`` The stations whose paths disagree with the harmonics of the rest
``robust_fit``        Regression that passes over outliers, such as skipped cycles
``maps``              `fit_maps` and its result
``map_grid``          The nodes of the maps, and averages along paths
``path_points``       Places and azimuths along the paths
``path_stations``     The stations at their ends
``map_problem``       The paths' times, from a map and the stations' terms
``map_search``        The robust fit of one map, and the choice of its priors
``map_stations``      Its stations' terms and faults
``map_inversion``     One map, with its errors and tests
``physical``          The bounds outside which a result is not of the Earth
====================  ==========================================================================

Symbols throughout: f is frequency in Hz and ω = 2πf; r is the distance between two stations in km; c and U are
phase and group velocity in km/s; k = ω/c is wavenumber in rad/km; x = kr is the length of a path in radians;
θ is azimuth, clockwise from north.
"""

from typing import TYPE_CHECKING

from seawaves.lazy import on_first_use

if TYPE_CHECKING:
    from seawaves.dispersion.group.cycles import check_cycles
    from seawaves.dispersion.group.measure import measure_group_velocities
    from seawaves.dispersion.group.result import GroupVelocities
    from seawaves.dispersion.group.settings import GroupBranch, GroupVelocitySettings
    from seawaves.dispersion.harmonics import Harmonics, fit_harmonics
    from seawaves.dispersion.maps import Maps, fit_maps
    from seawaves.dispersion.measure import measure_dispersion
    from seawaves.dispersion.result import Dispersion
    from seawaves.dispersion.settings import Branch, DispersionSettings, HarmonicsSettings, MapSettings
    from seawaves.io.pair_velocities import read_pair_velocities
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "Branch",
    "Dispersion",
    "DispersionSettings",
    "GroupBranch",
    "GroupVelocities",
    "GroupVelocitySettings",
    "Harmonics",
    "HarmonicsSettings",
    "MapSettings",
    "Maps",
    "check_cycles",
    "fit_harmonics",
    "fit_maps",
    "measure_dispersion",
    "measure_group_velocities",
    "read_pair_velocities",
]
