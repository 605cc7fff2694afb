"""A campaign's decay rates: the test of the gas's law, and the smooth laws of the other losses."""
