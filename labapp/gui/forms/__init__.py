"""Boxes to type settings into."""
