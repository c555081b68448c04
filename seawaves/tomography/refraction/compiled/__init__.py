"""The compiled ray tracer. Start reading at tracer.pyx."""
