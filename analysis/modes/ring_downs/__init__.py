"""This package finds the ring-downs in a record, for strings, resonators and envelopes alike.

`find.py` does so in a power against time, and is the place to start. `oscillation.py` takes that
power from the samples of an oscillation, and `record.py` gives the result in seconds.
"""
