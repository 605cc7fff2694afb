"""Sums of exponentials in general. `fit.py` is the front door, and `methods.py` lists the rest.

"The thesis" is Hokanson (2013), and "Zhang and Plonka" is their paper of 2018. docs/expfit.md has
the full references.
"""
