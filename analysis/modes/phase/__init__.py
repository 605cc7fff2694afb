"""Stage 4: describe the phase, as a frequency, a split, a glide and a drift."""
