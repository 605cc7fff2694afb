"""Stage 5: give each mode its eigenvalue, its error bars, and the flags behind its verdict."""
