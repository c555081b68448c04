"""
Teleseismic tomography, and melt
================================

Thirty earthquakes at 36 stations, over a slow body at a depth of 100 km.
"""

import numpy as np
import pandas as pd

from seawaves import geodesy, plot, rocks, tomography, waveforms

rng = np.random.default_rng(0)
places_km = np.mgrid[-120:121:48, -120:121:48].reshape(2, -1)
latitude, longitude = geodesy.LocalFrame(9, -104).latitude_longitude(*places_km)
stations = pd.DataFrame(
    {"station": [f"S{n}" for n in range(36)], "latitude": latitude, "longitude": longitude}
)
latitude, longitude = geodesy.destination(9, -104, rng.uniform(0, 360, 30), rng.uniform(3500, 9500, 30))
events = pd.DataFrame({"event": range(30), "event_latitude": latitude, "event_longitude": longitude})
delays = events.merge(stations, how="cross")
delays = delays.assign(event_depth_km=30.0, elevation_km=0.0, phase="P", delay_s=0.0, sigma_s=0.03)
rays = tomography.teleseismic_problem(delays)
delays["delay_s"] = rng.normal(rays.paths @ (-0.03 * rays.grid.spike(100, 0, 30, 40)), 0.03)

# %%
# The records of one earthquake, aligned to measure their delays.
time_s = np.arange(400, 900, 0.05)
arrivals_s = rng.normal(608 - 7 * (stations["latitude"].to_numpy() - 9), 0.2)
pulses = np.exp(-((time_s - arrivals_s[:, None]) ** 2) / 0.25) + rng.normal(0, 0.03, (36, time_s.size))
records = [[waveforms.Record("BHZ", time_s[0], 20.0, pulse)] for pulse in pulses]
tomography.measure_delays(waveforms.EventRecords("north", 0.0, 69.0, -104.0, 10.0, stations, records)).plot()

# %%
# The mean delay of each station.
plot.plot_station_delays(delays)

# %%
# The image.
tomogram = tomography.invert_teleseismic(tomography.teleseismic_problem(delays))
tomogram.plot()

# %%
# How the misfit trades against the size of the model.
plot.plot_l_curve(tomogram.l_curve())

# %%
# The depths at which the delays need structure.
sweep = tomography.SqueezeSweep(tops_km=(0, 60, 120, 180), bottoms_km=(60, 120, 180, 240))
tomography.sweep_squeezing(tomogram, sweep).plot()

# %%
# S delays against P delays, and the line that allows for errors in both.
p_s = rng.normal(0, 0.3, 200)
p_s, s_s = rng.normal(p_s, 0.05), rng.normal(3 * p_s, 0.2)
tomography.york_fit(p_s, s_s, 0.05, 0.2).plot(p_s, s_s)

# %%
# The melt and the temperature that would explain anomalies of −1.9 % in Vp and −2.7 % in Vs.
plot.plot_map(rocks.misfit_map({"P": -0.019, "S": -0.027}), ("Melt fraction", "Temperature (°C)", "Misfit"))
# sphinx_gallery_thumbnail_number = 3
