"""Stage 1: find every peak, and number those that belong to the series."""
