"""A campaign's plots as plain arrays, which both the figures and the window draw."""
