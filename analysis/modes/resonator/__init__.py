"""This package fits a resonator that is no string.

Its peaks follow no series, and may ring for only a few cycles. `fit.py` is the place to start.
"""
