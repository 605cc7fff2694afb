"""A question-and-answer link to an instrument on a serial port or a socket, through pyvisa."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from drivers.errors import InstrumentError

T = TypeVar("T")
# A port has one timeout for reading and writing. To change it reconfigures the port, and with USB
# adapters that loses a command that is still on the wire. So it is set once: short enough for an
# abort to be noticed, and long enough to write the longest command.
POLL_MS = 50
LONGEST_COMMAND_BITS = 20 * 10
SOCKET_LOOK_MS = 2  # a socket's timeout is only a number in this program
MAX_REPLY = 256


def visa_name(resource: str) -> str:
    """COM3 is ASRL3::INSTR, and /dev/ttyUSB0 is ASRL/dev/ttyUSB0::INSTR."""
    resource = resource.strip()
    if port := re.fullmatch(r"(?:\\\\\.\\)?COM(\d+)", resource, re.IGNORECASE):
        return f"ASRL{port[1]}::INSTR"
    return f"ASRL{resource}::INSTR" if resource.startswith("/") else resource


class BadReply(Exception):
    """Silence, noise or a broken connection: worth asking again."""


@dataclass
class Link:
    """Opens on first use, and again after any failure, so a replugged instrument comes back."""

    resource: str
    baud_rate: int | None = None  # None leaves the choice to the driver
    timeout_s: float = 1.0
    library: str = "@py"
    checkpoint: Callable[[], None] = lambda: None  # called while waiting; it may raise to abort
    _port: Any = field(default=None, init=False, repr=False)
    _is_serial: bool = field(default=False, init=False, repr=False)
    _unanswered: bool = field(default=False, init=False, repr=False)

    def converse(self, exchange: Callable[[], T], failure: type[InstrumentError], name: str) -> T:
        """Run an exchange of `send` and `receive`; once more if the reply is bad."""
        for _ in range(2):
            try:
                self._clear()
                self._unanswered = True
                result = exchange()
                self._unanswered = False
                return result
            except BadReply as error:
                reason = error
        raise failure(
            f"The {name} on {self.resource} {reason}. Check its cable, power, port and baud rate."
        )

    def send(self, message: bytes) -> None:
        with self._guarded():
            self._port.write_raw(message)

    def receive(self, end: bytes) -> str:
        """The next reply, without its `end`."""
        reply, deadline = b"", time.monotonic() + self.timeout_s
        while not reply.endswith(end):
            # One more look after the deadline, in case it was this computer that stalled.
            overdue = time.monotonic() > deadline
            byte = self._waiting_byte() if overdue else self._next_byte()
            if (overdue and not byte) or len(reply) > MAX_REPLY:
                raise BadReply(
                    f"sent the garbled reply {reply[:40]!r}" if reply else "does not answer"
                )
            reply += byte
        return reply[: -len(end)].decode("ascii", errors="replace")

    def drain(self, quiet_s: float) -> None:
        """Discard what arrives until the instrument has been quiet for `quiet_s`."""
        start = last = time.monotonic()
        while time.monotonic() - last < quiet_s and last - start < 2 * self.timeout_s:
            if self._next_byte():
                last = time.monotonic()

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(Exception):  # it may be unplugged
                port.close()

    def _clear(self) -> None:
        """A reply that comes after its timeout must never answer the next question."""
        if self._port is not None and self._unanswered:
            self.drain(self.timeout_s)
            if not self._is_serial:
                self.close()  # a connection that the far end dropped looks just like silence
        if self._port is None:
            self._open()
        # Read and drop, not flush(): on a socket that the far end closed, flush() never returns.
        for _ in range(16 * MAX_REPLY):
            if not self._waiting_byte():
                break

    def _open(self) -> None:
        import pyvisa

        with self._guarded():
            manager = pyvisa.ResourceManager(self.library)
            self._port = manager.open_resource(visa_name(self.resource), open_timeout=400)
            self._is_serial = isinstance(self._port, pyvisa.resources.SerialInstrument)
            writing_ms = 0.0
            if self._is_serial:
                self._port.baud_rate = baud_rate = self.baud_rate or 9600
                writing_ms = 1000 * LONGEST_COMMAND_BITS / baud_rate
            self._port.timeout = POLL_MS + round(writing_ms)

    def _waiting_byte(self) -> bytes:
        """One that has arrived already."""
        if self._is_serial:
            with self._guarded():
                waiting = self._port.bytes_in_buffer
            return self._next_byte() if waiting else b""
        with self._guarded():
            self._port.timeout = SOCKET_LOOK_MS
        try:
            return self._next_byte()
        finally:
            if self._port is not None:
                self._port.timeout = POLL_MS

    def _next_byte(self) -> bytes:
        """One byte at a time, so that any terminator works and a wait can be aborted."""
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        self.checkpoint()
        with self._guarded():
            try:
                return bytes(self._port.read_bytes(1))
            except VisaIOError as error:
                if error.error_code != StatusCode.error_timeout:
                    raise
        return b""

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # pyvisa-py raises many kinds, down to a bare Exception
            self.close()
            raise BadReply(f"cannot be reached ({error})") from None
