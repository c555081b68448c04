"""What stacks show of their own faults, before any velocity is measured on them.

=================  ===============================================================================
``findings``       `inspect_stacks`: the steps below in turn, and what is decided from them
``symmetry``       The lag about which one pair's stack is even, or odd
``network``        The sum of those symmetries for any errors of the clocks, and the search over them
``clock_offsets``  Each station's clock, from those lags and their closure around triangles
``timing``         Whether clocks, a derivative or a misplaced zero lag explain the symmetry best
``polarity``       Derivatives and reversed signs, from the phases of paths of different lengths
``corrections``    The spectra with those faults undone
``messages``       The warnings
=================  ===============================================================================
"""
