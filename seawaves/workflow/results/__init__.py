"""A folder of results, opened again in Python.

=============  ==================================================
reopening.py   `open_results`, and what it checks of the folder
contents.py    Which files are each stage's, and how each is read
stored.py      One stage's labelled data
figures.py     The figure that each stage's data give
=============  ==================================================
"""
