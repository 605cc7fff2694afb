"""Stage 5: judge. Each flag and each widening of an error bar comes from one named test."""
