"""Running the stages: their order, what is up to date, the workers and the folder of results."""
