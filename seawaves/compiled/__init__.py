"""The compiled part of `seawaves.grids`.

`line_integrals` turns points along rays into the rows of a sparse matrix. Call it through `Grid.integrals`,
which keeps the points inside the grid.
"""
