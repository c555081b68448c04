"""
Maps and volumes
================

Paths between 36 stations off Oregon. The velocity rises to the west, and is 1.5 % higher toward 60°.
"""

import itertools

import numpy as np
import pandas as pd

from mineos_wrap import ocean_model
from seawaves import dispersion, geodesy, plot, profile

rng = np.random.default_rng(0)
stations = np.mgrid[43:47:6j, -129:-123:6j].reshape(2, -1).T + rng.normal(0, 0.15, (36, 2))
ends = ["latitude_1", "longitude_1", "latitude_2", "longitude_2"]
pairs = pd.DataFrame([(*one, *two) for one, two in itertools.combinations(stations, 2)], columns=ends)
azimuth_deg = geodesy.geodesic(*pairs[ends].to_numpy().T).azimuth_deg
mean_km_s = 3.7 - 0.04 * ((pairs["longitude_1"] + pairs["longitude_2"]) / 2 + 126)
true_km_s = mean_km_s * (1 + 0.015 * np.cos(2 * np.radians(azimuth_deg - 60)))
pairs = pairs.assign(phase_velocity_km_s=rng.normal(true_km_s, 0.01), sigma_km_s=0.01)
pairs = pairs.assign(wave="rayleigh", mode=0, period_s=20)

# %%
# The map, with its anisotropy, its errors and a test of its resolution.
maps = dispersion.fit_maps(pairs)
plot.plot_phase_map(maps.select(20))

# %%
# A volume of Vsv, from a curve at each of 20 nodes. The plate ages and deepens toward the north-west.
periods_s = {("rayleigh", 0): [10, 14, 20, 30, 50, 80]}
curves = []
for latitude, longitude in itertools.product(range(43, 47), range(-132, -127)):
    age_ma = 5 + 3 * (-128 - longitude) + 2 * (latitude - 43)
    plate = ocean_model(2.5 + 0.35 * np.sqrt(age_ma), age_ma)
    curve = profile.predict_harmonics(plate, periods_s, c0_sigma_km_s=0.01)
    curves.append(curve.assign(latitude=latitude, longitude=longitude))
plot.plot_slices(profile.invert_nodes(pd.concat(curves), ocean_model(3.8, 14)), depths_km=(20, 40, 80))
