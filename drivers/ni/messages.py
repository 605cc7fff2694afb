"""NI-DAQmx errors as messages that say what to check."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from nidaqmx import errors

from drivers.errors import DaqError

NO_DRIVER = (
    "The NI-DAQmx driver is not installed on this computer. Install it from ni.com, "
    "or use the simulated rig with --rig sim."
)
RESERVED = (-50103, -200022, -201352, -201420)
# A bad terminal, no route, no trigger line, and a trigger that is not among the property's values.
UNROUTABLE = (-89120, -89136, -89125, -200077, -200452)
ADVICE = {
    (-200279, -200361): "The DAQ's buffer overflowed, so samples were lost. Close busy programs, "
    "and plug the DAQ straight into the computer, not a hub.",
    (-200284,): "The DAQ sent no samples in time. Check its USB cable, and that the computer "
    "does not sleep.",
    RESERVED: "The DAQ is in use by another task. Close NI MAX's test panels and other programs.",
    (-200077,): "The DAQ cannot take one of the settings. Check rate_hz, range_v and terminals "
    "under [daq].",
    (-200561,): "The drive is outside the output's range. Lower max_v under [coil].",
    (-200560,): "The coil's output was never triggered. Run `labapp doctor --loopback`.",
    (-200220,): "No DAQ has that name. Check device under [daq] against NI MAX.",
    (-200170,): "The DAQ has no such channel. Check the channels in the rig file.",
    (-201003, -88705): "The DAQ is absent. Check its USB cable and power.",
    (-88709, -50405): "The DAQ was unplugged, or its USB link failed. Check its cable and power.",
    (-200018, -200290, -200621): "The coil's output ran out of samples. Close busy programs, "
    "and plug the DAQ straight into the computer.",
    (-89120,): "The DAQ has no such trigger terminal. Check that it has a timed analog output.",
}
STOPPED_BEFORE_DONE = 200010  # a warning, and normal when a shot is cancelled


@contextmanager
def translated() -> Iterator[None]:
    """Turn whatever nidaqmx raises into DaqError."""
    try:
        yield
    except (errors.DaqNotFoundError, errors.DaqNotSupportedError):
        raise DaqError(NO_DRIVER) from None
    except errors.Error as error:
        code = getattr(error, "error_code", None)
        known = next((advice for codes, advice in ADVICE.items() if code in codes), None)
        raise DaqError(f"{known or 'The DAQ failed.'} {own_words(error)}") from error


def own_words(error: Exception) -> str:
    """NI's text on one line. It names the property and the values that are allowed."""
    lines = (line.strip().rstrip(".") for line in str(error).splitlines())
    kept = [line for line in lines if line and not line.startswith(("Task Name", "Status Code"))]
    return f"NI says: {'. '.join(kept)} (DAQmx {getattr(error, 'error_code', None)})."


def is_reserved(error: Exception) -> bool:
    return getattr(error, "error_code", None) in RESERVED


def is_unroutable(error: Exception) -> bool:
    return getattr(error, "error_code", None) in UNROUTABLE


@contextmanager
def cancelling() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f"(?s).*{STOPPED_BEFORE_DONE}", errors.DaqWarning)
        yield
