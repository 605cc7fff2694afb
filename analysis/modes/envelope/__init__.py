"""A record that is already an amplitude, from a lock-in or a spectrum analyser in zero span."""
