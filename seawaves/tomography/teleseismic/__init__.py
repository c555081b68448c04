"""Teleseismic delays, and their tomography with domains of dipping anisotropy."""
