"""Correlations that other programs have stacked. Each reader brings them to one convention of lag.

===============  =========================================================
``correlation``  What every reader returns, and that convention
``formats``      Which reader a file goes to
``positions``    Where the stations are, for files that do not say
``sac``          SAC files with both stations in their headers
``noisepy``      NoisePy's ASDF and NumPy stores
``msnoise``      MSNoise's folders of miniSEED, SAC or netCDF
``matnoise``     MATnoise's spectra, through ``matlab``
``text``         Columns of lag or of frequency
===============  =========================================================
"""
