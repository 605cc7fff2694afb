"""Dialogs. None is modal, so that STOP can always be reached."""
