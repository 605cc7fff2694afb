class InstrumentError(Exception):
    """An instrument failed. The message says what to check."""


class DaqError(InstrumentError):
    """The DAQ failed. Whatever it was recording is incomplete."""


class GaugeError(InstrumentError):
    """The gauge gave no valid pressure."""


class WrongSetup(InstrumentError):
    """An instrument answers, but cannot do the job as it is set up. Waiting would not help."""


class UnfitDaq(DaqError, WrongSetup):
    """The DAQ lacks something that the rig file, or any measurement, needs."""
