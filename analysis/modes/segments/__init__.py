"""Stage 2: compress the record, find its free decay, and set aside spoilt segments and tones."""
