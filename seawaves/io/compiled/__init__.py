"""The inner loops of reading waveforms.

``records.pyx`` finds the records of a miniSEED file, reads their headers and undoes Steim's compression.
``records.pyi`` gives its signatures to type checkers. `seawaves.io.miniseed` builds on it.
"""
