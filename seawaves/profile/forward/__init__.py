"""What a plate predicts, with its derivatives.

problem.py
    `ProfileProblem`, which joins the unknowns to the data. setting_up.py makes one from a start and tables.
    coupling.py tabulates the costliest part of its Jacobian, and user_data.py checks a user's `DataSet`.

The kinds of datum:

surface_waves.py
    Phase velocities and their 2θ and 4θ terms. It rests on harmonic_rows.py and montagner_nataf.py, for the
    rows and their kernels, and on branches.py, which tells the waves that the crust guides from trapped modes.
    labels.py warns of data that name the wrong mode, and reach.py says how deep the waves see.
body_waves.py
    Pn, Pg and Sn velocities, and SKS splitting.
compliance.py
    Seafloor compliance. loading.py bends the seafloor, and gives the kernels.
group_velocity.py
    Group velocities, from the phase velocities beside them.

For a plate that is known:

synthetic.py
    Its harmonics and profiles, for tests of resolution.
coupled.py
    Its exact waves, with all 21 constants. first_order.py compares them with first-order theory,
    and banded_roots.py refines their wavenumbers.
"""
