"""The compiled ray tracer. tracer.pyx begins with a map of these files and of one trace."""
