"""The compiled parts: integrals along rays, and the ray tracer. Start reading the tracer at tracer.pyx."""
