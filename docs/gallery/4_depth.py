"""
Anisotropy with depth
=====================

The demo's plate gives harmonics with noise, which are inverted from a generic start.
"""

import pandas as pd

import seawaves
from mineos_wrap import ocean_model
from seawaves import plot, profile

periods_s = {
    ("rayleigh", 0): [12, 18, 25, 40, 70, 120],
    ("rayleigh", 1): [5, 6, 7.5],
    ("love", 0): [5, 6, 7.5],
}
model, fabric = seawaves.synthetic.demo_model(), seawaves.synthetic.demo_fabric()
data = profile.predict_harmonics(model, periods_s, fabric, c0_sigma_km_s=0.005, amplitude_sigma=5e-4, seed=1)
start = seawaves.io.read_model("ocean", water_depth_km=5.0)

# %%
# The data.
plot.plot_harmonics(data)

# %%
# Vsv and ξ.
radial = profile.invert_radial(start, data)
plot.plot_profiles(radial)

# %%
# Their fit to the mean velocities.
plot.plot_velocity_fit(radial.fit)

# %%
# The depths that each wave feels.
plot.plot_kernels(radial)

# %%
# The depths that each estimate averages over.
plot.plot_resolution(radial)

# %%
# How the misfit depends on the depths at which ξ may differ from one.
plot.plot_squeeze(profile.squeeze_test(start, data))

# %%
# G and E, with their directions.
azimuthal = profile.invert_azimuthal(radial, data)
plot.plot_profiles(azimuthal)

# %%
# Their fit to the 2θ and 4θ terms.
plot.plot_azimuthal_fit(azimuthal.fit)

# %%
# The compliance of 500 m of sediment, and the fit of a model that started with less.
frequency_hz = [0.006, 0.008, 0.01, 0.012, 0.014, 0.016]
per_pa = profile.predict_compliance(ocean_model(5.0, sediment_km=0.5), frequency_hz)
table = pd.DataFrame({"station": "A", "frequency_hz": frequency_hz, "compliance_per_pa": per_pa})
compliance = profile.ComplianceData(
    table.assign(sigma_per_pa=per_pa / 50, gain_sigma=0.05), water_depth_km=5.0
)
shallow = profile.invert_radial(start, None, profile.RadialSettings(xi_amplitude=0), other_data=[compliance])
compliance.plot(shallow.model)
# sphinx_gallery_thumbnail_number = -3
