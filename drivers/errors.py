class InstrumentError(Exception):
    """An instrument failed. The message says what to check."""


class DaqError(InstrumentError):
    """The DAQ failed. Whatever it was recording is incomplete."""


class GaugeError(InstrumentError):
    """The gauge gave no valid pressure."""
