"""One module for each section of a config. A stage reads, calls a science, and writes.

The modules whose names begin with an underscore are no sections: they hold what several stages share.
"""
