"""The compiled solver: radial spectral elements. Start reading at solver.pyx."""
