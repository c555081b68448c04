"""
Earthquakes
===========

The demo's archive holds earthquakes as well as noise. Their surface waves and their splitting are measured.
"""

import tempfile
from pathlib import Path

import seawaves
from seawaves import earthquakes, noise, plot, waveforms

scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)
seawaves.synthetic.simulate_demo(folder)
archive = waveforms.scan_archive(folder / "archive", folder / "stations.csv")
orientations = noise.orient_from_earthquakes(archive, folder / "events.csv")
corrections = waveforms.Corrections(orientations=orientations)
events = waveforms.find_events(archive, folder / "events.csv", corrections=corrections)

# %%
# The days that each station recorded.
plot.plot_coverage(archive.coverage())

# %%
# The records of the largest earthquake.
max(events, key=lambda event: event.magnitude).read().plot()

# %%
# The phase velocities of the array, with their azimuthal terms.
waves = earthquakes.measure_surface_waves(events)
plot.plot_harmonics(waves.table)

# %%
# The wavefronts that were used, and why the others were not.
plot.plot_wavefront_use(waves)

# %%
# One of them.
used = waves.wavefronts.query("accepted and wave == 'rayleigh'").iloc[0]
plot.plot_wavefront(waves, used["event"], used["period_s"])

# %%
# The velocity of each against its direction.
plot.plot_wavefront_velocities(waves)

# %%
# The test for overtones.
plot.plot_overtone_test(waves)

# %%
# Maps from the gradients of the phase.
plot.plot_eikonal_maps(waves.maps)

# %%
# The splitting of SKS in the clearest record.
splitting = earthquakes.measure_splitting(events)
clearest = splitting.table.query("accepted and not null").nlargest(1, "snr").iloc[0]
splitting.record(clearest["event"], clearest["station"], clearest["phase"]).plot()

# %%
# All the records of three stations.
plot.plot_splitting(splitting.table, splitting.stations, names=splitting.stations["station"][:3])

# %%
# The stations' results on a map.
plot.plot_splitting_map(splitting.stations)
# sphinx_gallery_thumbnail_number = -1
