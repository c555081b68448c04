"""The compiled loops of sparse rows along rays.

`line_integrals` turns points along rays into the rows of a sparse matrix. Call it through `Grid.integrals`,
which keeps the points inside the grid. `field_rows` does so for several fields on a map, and multiplies by the
rows. Call it through `seawaves.inverse.field_rows`.
"""
