"""The compiled part of `seawaves.grids`: integrals along paths through a grid."""
