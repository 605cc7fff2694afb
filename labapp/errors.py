"""Errors that a user can mend. Their messages name the cause and the cure."""

from analysis import FitError
from calibration import CalibrationError
from drivers import InstrumentError


class LabError(Exception):
    """A file, a setting or a request that cannot be used."""


class Aborted(LabError):
    """The operator stopped the work."""


class ModeNotExcited(LabError):
    """One mode will not ring, although the string does."""


class StringBroken(LabError):
    """The string does not ring at all."""


# These are shown as their message alone. Anything else is a bug, and keeps its traceback.
EXPECTED = (LabError, FitError, CalibrationError, InstrumentError, OSError)


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error) if isinstance(error, EXPECTED) else f"{type(error).__name__}: {error}"
