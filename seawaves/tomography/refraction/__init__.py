"""Travel times of shots: rays, tomography, and the anisotropy of one site.

The public names are those of `seawaves.tomography`. Depths are below the seafloor or the land surface,
except those of shots, instruments and the seafloor itself, which are below sea level.

Tomography, after Dunn, Toomey and Solomon (2000), in the order of the work:

==================  ==========================================================================
settings.py         The options.
problem.py          `refraction_problem`: from picks and a start to a grid and its rays.
survey.py           Where the shots and the instruments lie in the grid.
line.py             Whether the survey is a line, and where that runs.
seafloor.py         The top of the rock, from soundings or from the instruments.
start.py            The 1-D starting model, and one made from a profile of tensors.
lateral_start.py    A 2-D or 3-D start, or an earlier result, as departures from a profile.
moho_surface.py     A Moho that is given as a surface.
places.py           Interpolation from scattered places to the grid.
unknowns.py         The vector of unknowns, and the fields that it makes at the nodes.
prior.py            The amplitudes and the correlation lengths of the unknowns.
model.py            From a vector of unknowns to velocities, a Moho, and a medium for the rays.
ray_depths.py       The depths at which the tracer has the rock, and the flattening of the Earth.
gathers.py          The rays of all the picks, instrument by instrument.
mesh.py             The tracer's strata, and the mesh of its wavefronts.
rays.py             `Medium.trace`, the door to the ray tracer.
compiled/           The ray tracer: wavefronts, then bending.
derivatives.py      The derivatives of the times by the fields, along the rays.
iteration.py        Gauss-Newton steps, and the choice of the prior's amplitude.
image.py            `invert_refraction`, and its result with the tests of it.
steps.py            The damping of each step.
forward_error.py    The tracer's own error in the final model.
binning.py          Mean residuals by azimuth or position.
averages.py         The mean velocity and anisotropy that the rays see in each layer.
fabrics.py          The fit of prescribed fabrics.
anomaly.py          Departures from the mean at each depth.
==================  ==========================================================================

One site seen from many azimuths, after Shearer and Orcutt (1986):

==================  ==========================================================================
site_analysis.py    `analyse_site`: the whole method, from picks to cracks or olivine.
site.py             Its steps: reduced times, their 2θ and 4θ terms, the tensor, the cracks.
site_*.py           Its options, picks, test of 1θ to 5θ terms, velocities and bounds.
layered.py          Rays and WKBJ seismograms of a 1-D model.
strata.py           What a ray meets in it, with the coefficients of plane_waves.py.
wkbj.py             The sum over plane waves.
record_*.py         `compare_records`, and its measurements on a record section.
mantle_gradient.py  The gradient from Pn over PmP, among the models of trial_mantles.py.
==================  ==========================================================================
"""
