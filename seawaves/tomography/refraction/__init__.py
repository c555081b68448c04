"""Travel times of shots: rays, tomography, and the anisotropy of one site."""
