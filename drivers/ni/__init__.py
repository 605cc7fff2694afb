"""National Instruments DAQs, through nidaqmx. Import this only when one is wanted."""

from drivers.ni.daq import NiDaq, devices, driver_version

__all__ = ["NiDaq", "devices", "driver_version"]
