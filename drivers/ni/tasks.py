"""What the inputs and the output share."""

from collections.abc import Iterator
from contextlib import contextmanager

import nidaqmx

from drivers.ni.messages import cancelling

# A delta-sigma converter's filter delays the signal by 30 to 65 samples. Nothing rests on the exact
# figure: this much is allowed, and `labapp doctor --loopback` measures it.
FILTER_SAMPLES = 128


@contextmanager
def new_task(unclosed: list[str] | None = None) -> Iterator[nidaqmx.Task]:
    """A task whose closing never hides the error that ended it. That is noted in `unclosed`."""
    task = nidaqmx.Task()
    try:
        yield task
    finally:
        try:
            with cancelling():
                task.close()
        except nidaqmx.errors.Error as error:
            if unclosed is not None:
                unclosed.append(str(error))
