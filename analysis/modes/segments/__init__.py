"""Stage 2: compress the record, set aside what is spoilt, and find the other tones in each band."""
