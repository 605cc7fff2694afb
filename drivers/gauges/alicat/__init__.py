"""Alicat PC and PCD pressure controllers."""

from drivers.gauges.alicat.controller import Alicat

__all__ = ["Alicat"]
