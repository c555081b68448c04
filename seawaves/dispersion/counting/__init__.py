"""From phases, which are known only up to whole cycles, to wavenumbers.

==================  ==========================================================================
``stretches``       The phases, and the runs of frequency along which each can be followed
``notches``         Where a phase may lose a cycle though its signal is loud
``array_evidence``  The wavenumber on which paths of different lengths agree
``plausibility``    The counts that the physics of a dispersion curve rules out
``prediction``      What the paths that are counted predict for the others
``cycles``          `count_cycles`: all of that together, and what stays ambiguous
==================  ==========================================================================
"""
