"""The measurements as independent rows of data, and their corrections."""
