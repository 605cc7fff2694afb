"""Stage 3: take each decay rate from the norm, which is blind to phase."""
