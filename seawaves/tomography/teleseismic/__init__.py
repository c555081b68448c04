"""Teleseismic delays, and their tomography with domains of dipping anisotropy.

The methods are those of Hammond and Toomey (2003) and Schutt and Humphreys (2004). In the order of the work:

=================  ============================================================================
`phases`           Travel times and ray parameters in a 1-D Earth, from TauP
`polarisation`     Which motion an S delay was measured on, and what it sees of a split wave
`components`       That motion, from a station's records
`alignment`        The relative times of one event's records, by cross-correlation
`delays`           From an event's records to its rows of delays.csv
`settings`         The options of the tomography
`box`              The grid that an array and its rays call for
`upgoing`          The rays, from the bottom of the grid up to the stations
`statics`          Corrections for elevation, water, sediment and crust
`domains`          Volumes of hexagonal anisotropy, and the delays and splitting that they cause
`split_times`      Measured splitting beside theirs
`event_terms`      The unknowns for an error in each event's distance
`problem`          The linear problem: its data, its matrix and its prior
`preparation`      How a table of delays becomes such a problem
`tomogram`         A solution, with the tests of fit and resolution
`inversion`        How it is solved, with the damping that the data choose
`domain_search`    The shape and dip of a domain, by a grid search
`domain_sampling`  The posterior of the domains' strengths and dips
`york`             The line of S delays against P delays
`slopes`           That line for late and for early arrivals
`squeezing`        The depths at which the delays need structure
`vp_vs`            Vp/Vs from summary rays
`image`            The velocities with their errors, checkerboard and Vp/Vs, as one dataset
=================  ============================================================================

A delay is positive for a late arrival, and dln V is positive for fast rock. Depths are below sea level.
"""
