"""Pieces for fitting sums of exponentials in general."""
