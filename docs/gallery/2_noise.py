"""
From noise to harmonics
=======================

Six days of simulated noise on ten sensors of unknown orientation. The Rayleigh wave is 2 % faster toward 78°.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from seawaves import dispersion, geodesy, noise, plot

number = np.arange(10)
latitude, longitude = geodesy.destination(9, -146, 137.5 * number, 80 * np.sqrt(number + 0.5))
stations = pd.DataFrame({"station": [f"B{n}" for n in number], "latitude": latitude, "longitude": longitude})
stations = stations.assign(network="XX", elevation_km=-5.0, h1_azimuth_deg=77.0 * number % 360)


def rayleigh(frequency_hz, azimuth_deg):
    return (4.5 - 3 * frequency_hz) * (1 + 0.02 * np.cos(2 * np.radians(azimuth_deg - 78)))


def love(frequency_hz, azimuth_deg):
    return (5.0 - 4 * frequency_hz) * (1 + 0.006 * np.cos(4 * np.radians(azimuth_deg - 33)))


scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)
waves = [noise.SimulatedBranch("rayleigh", rayleigh, (4.5, 9)), noise.SimulatedBranch("love", love, (4.5, 9))]
faults = noise.Faults(hide_azimuths=True, gaps_per_day=1, noise_from_deg=300)
noise.simulate_archive(folder, stations, waves, days=6, faults=faults)

# %%
# The array.
archive = noise.scan_archive(folder / "archive", folder / "stations.csv")
plot.plot_array(archive)

# %%
# One day at one station.
noise.load_day(archive.station_days()[0]).plot()

# %%
# The windows that were correlated.
correlations = noise.correlate(archive, folder / "store")
correlations.plot()

# %%
# The drift of each clock.
plot.plot_clocks(noise.measure_clocks(correlations))

# %%
# The direction that the noise comes from.
stacked = noise.stack(correlations)
noise.illumination(stacked).plot()

# %%
# The sensors' orientations, from the noise itself.
orientations = noise.reconcile(archive.stations, noise.orient_from_noise(stacked))
plot.plot_orientations(orientations)

# %%
# The cross-spectra of the transverse components.
spectra = noise.rotate(stacked, orientations)
plot.plot_cross_spectra(spectra, "TT")

# %%
# Aki's Bessel functions, fitted to the spectra.
branch = dispersion.Branch(wave="rayleigh", mode=0, periods_s=[5, 6, 7.5])
measured = dispersion.measure_dispersion(spectra, [branch])
plot.plot_bessel_fits(measured, branch)

# %%
# The phase velocities of all the pairs.
plot.plot_pair_velocities(measured.table)

# %%
# The curve of each pair.
plot.plot_pair_curves(measured, branch)

# %%
# Their group velocities, by frequency-time analysis.
group_branch = dispersion.GroupBranch(wave="rayleigh", periods_s=[5, 6, 7.5], group_velocity_km_s=(2.5, 4.5))
group = dispersion.measure_group_velocities(
    spectra, dispersion.GroupVelocitySettings(branches=[group_branch])
)
plot.plot_frequency_time(group)

# %%
# The same, pair by pair.
group.plot()

# %%
# Whether they bear out the cycles that the phase velocities assume.
plot.plot_cycle_checks(dispersion.check_cycles(group, measured.table))

# %%
# Their variation with azimuth.
harmonics = dispersion.fit_harmonics(measured.table)
plot.plot_azimuthal_variation(harmonics, "rayleigh", 0)
# sphinx_gallery_thumbnail_number = -1
