"""What ocean-bottom records need before they are stacked: tilt and compliance, clocks and orientations.

=======================  ===========================================================================
cleaning.py              `clean_day` and `measure_cleaning`: tilt and compliance off the vertical
transfer_functions.py    The regression that predicts that noise, and the windows that it may use
clocks.py                `measure_clocks`: each station's clock error, from those of its pairs
time_symmetry.py         One pair's drift and offset, from the lags of its arrivals
epochs.py                The ZZ that clocks are measured on, summed over spans of days
steps.py                 The jumps of the clocks: whose they are, and when they came
staircase.py             One station's drift and jumps, fitted together
likelihood.py            How likely each delay of one station is, in each epoch
orientation.py           `orient_from_noise`: the azimuth of H1, from the Rayleigh waves of the noise
polarity.py              Verticals that are upside down
small_array_polarity.py  The same among a few stations, by trying every choice
earthquakes.py           `orient_from_earthquakes`: the azimuth of H1, from earthquakes
reconciliation.py        `reconcile`: one orientation a station, from all that is known
=======================  ===========================================================================
"""
