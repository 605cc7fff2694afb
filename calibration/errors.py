class CalibrationError(ValueError):
    """A scan or a calibration file cannot be used. The message says why."""
