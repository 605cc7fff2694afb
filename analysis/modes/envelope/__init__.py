"""This package fits a record that is already an amplitude.

Such a record comes from a lock-in, or a spectrum analyser in zero span. `fit.py` is the place to
start.
"""
