"""Figures for a journal, drawn with matplotlib."""
