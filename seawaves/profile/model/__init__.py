"""The plate, its unknowns and their priors."""
