"""From one ring-down to one eigenvalue per string mode. Start reading at `fit.py`."""
