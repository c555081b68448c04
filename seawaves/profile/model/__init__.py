"""The plate, its unknowns and their priors. Depths are in km below the seafloor or land surface.

What a datum sees:

plate.py
    `Plate`, the 13 elastic terms at the knots of a model, and `DataSet`, which predicts data from one.
terms.py
    Those terms as strengths with directions, and as tensors.
depths.py
    Interpolation between knots, and the depths of the tables of results.

From the user's model and settings to the prior, in the order in which it is done:

settings.py
    `RadialSettings` and `AzimuthalSettings`.
interfaces.py
    Where a model has its seafloor, basement and Moho.
extent.py
    How deep each unknown reaches.
start.py
    The centre of the prior: the user's model, smoothed and given enough knots.
fields.py, radial_fields.py, fabric_fields.py
    One unknown with its prior; those of the 1-D model; and those of the azimuthal anisotropy.

From a vector of unknowns to a plate, and back:

parameters.py
    `Parameters`, which says what each unknown does to the start.
layers.py
    How the water, sediments and crust change thickness.
chain_rule.py
    From derivatives by the plate to derivatives by the unknowns.
thinning.py
    Fewer knots in the deep Earth, for speed.
"""
