"""National Instruments DAQs, through nidaqmx. Import this only when one is wanted."""

from drivers.ni.daq import NiDaq, driver_version

__all__ = ["NiDaq", "driver_version"]
