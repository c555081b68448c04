"""
Refraction
==========

A line of shots over rock whose Vp is 4 km/s plus 0.4 km/s for each km of depth, and one site on the seafloor.
"""

import numpy as np
import pandas as pd

from seawaves import plot, tomography

rng = np.random.default_rng(0)
picks = pd.DataFrame({"station": list("ABCD"), "x_km": [0.0, 8, 16, 24]})
picks = picks.merge(pd.DataFrame({"shot": range(24), "shot_x_km": np.arange(24) + 0.5}), how="cross")
range_km = (picks["shot_x_km"] - picks["x_km"]).abs()
picks["time_s"] = rng.normal(2 / 0.4 * np.arcsinh(0.4 * range_km / (2 * 4)), 0.01)
picks = picks.assign(shot_depth_km=0, depth_km=0, phase="Pg", sigma_s=0.01)
start = pd.DataFrame({"depth_km": [0, 8], "vp_km_s": [3.8, 6.8]})

# %%
# The survey and its picks.
problem = tomography.refraction_problem(
    picks, start, tomography.RefractionSettings(water=False, spacing_km=1)
)
problem.plot()

# %%
# The section.
image = tomography.invert_refraction(problem)
plot.plot_line_section(image)

# %%
# The picks, and the times that the section predicts.
plot.plot_reduced_times(image, reduction_km_s=6)

# %%
# How deep the rays go.
image.traced.plot()

# %%
# Rays through a slow body, such as a magma chamber.
axes_km = np.linspace(0, 8, 33), np.linspace(0, 24, 49), np.array([-1.0, 1.0])
depth_km, x_km, _ = np.meshgrid(*axes_km, indexing="ij")
rock = np.zeros((*depth_km.shape, 3))
rock[..., 0] = (4 + 0.4 * depth_km) * (1 - 0.3 * np.exp(-((x_km - 10) ** 2) / 4 - (depth_km - 3) ** 2))
ground = tomography.Surface(*axes_km[1:], np.zeros((49, 2)))
medium = tomography.Medium(axes_km, [rock], ground, water_km_s=None)
medium.trace(instrument=[0, 0, 0], shots=[[x, 0, 0] for x in range(2, 25)]).plot()

# %%
# Times at one site, which are earliest toward 30°.
azimuth_deg = rng.uniform(0, 360, 300)
reduced_s = rng.normal(1.2 - 0.12 * np.cos(2 * np.radians(azimuth_deg - 30)), 0.05)
plot.plot_azimuthal_times(tomography.fit_azimuthal_times(azimuth_deg, reduced_s))

# %%
# Synthetic seismograms for a layered crust.
crust = tomography.Layered(np.array([0, 2, 6.0]), np.array([4, 6.4, 7.0]), receiver_km=0)
plot.plot_record_section(crust.record_section(np.arange(4, 22, 2), reduction_km_s=6.5, frequency_hz=5))
# sphinx_gallery_thumbnail_number = 2
