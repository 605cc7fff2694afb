"""Instruments that speak each maker's protocol, on a pty or a loopback socket of their own."""

import os
import select
import socket
import threading
import time
from contextlib import suppress

TORR = 101325 / 760


class Instrument:
    """`pressure` gives pascals. Each entry of `mischief` replaces one reply by what it returns."""

    end = b"\r"

    def __init__(self, pressure=lambda: 800.0):
        self.pressure, self.mischief, self.heard, self.silent = pressure, [], [], False
        self._pending = b""

    def feed(self, byte):
        self._pending += byte
        if not self.is_complete(self._pending):
            return b""
        message, self._pending = self._pending.removesuffix(self.end).decode(), b""
        self.heard.append(message)
        reply = b"" if self.silent else self.answer(message).encode()
        if self.mischief and self.carries_pressure(reply):
            return self.mischief.pop(0)(reply)
        return reply

    def is_complete(self, pending):
        return pending.endswith(self.end)

    def carries_pressure(self, reply):
        return b"E+" in reply or b"E-" in reply

    def idle(self):
        return b""


class Pfeiffer(Instrument):
    unit, status, streaming, refusing = 0, 0, True, False

    def is_complete(self, pending):
        self.streaming = False
        return pending[-1:] in b"\r\x05\x03"

    def idle(self):
        return b"0,+9.9900E+02,5,+2.0000E-02\r\n" * self.streaming

    def answer(self, message):
        if message == "\x03":
            return ""
        if message == "\x05":
            value = self.pressure() / (100, TORR, 1, TORR / 1000, 100, 1e4)[self.unit]
            reading = f"{self.status},{0.02 if self.status == 5 else value:+.4E}"
            replies = {"UNI": self.unit, "TID": "CMR,noSEn", "PR1": reading, "PR2": "5,+2.0000E-02"}
            return f"{replies[self._last]}\r\n"
        self._last = message
        known = message in ("UNI", "TID", "PR1", "PR2") and not self.refusing
        return "\x06\r\n" if known else "\x15\r\n"


class Mks(Instrument):
    end, unit, status, refusing = b";FF", "TORR", "O", False

    def answer(self, message):
        if not message.startswith("@253"):
            return ""
        value = self.pressure() / {"TORR": TORR, "MBAR": 100, "PASCAL": 1}[self.unit]
        number = f"{value:.3E}".replace("+0", "+").replace("-0", "-")
        replies = {
            "PR4?": number,
            "PR1?": "9.99E+2",
            "U?": self.unit,
            "MD?": "901P",
            "T?": self.status,
        }
        known = message[4:] in replies and not self.refusing
        return f"@253ACK{replies[message[4:]]};FF" if known else "@253NAK160;FF"


class Convectron(Instrument):
    refusing = False

    def answer(self, message):
        replies = {"#01RD": f"*01 {self.pressure() / TORR:.2E}\r", "#01VER": "*01 05041-00\r"}
        return "?01 SYNTX ER\r" if self.refusing or message not in replies else replies[message]


class Alicat(Instrument):
    """It works in mbar. `on_setpoint` gets pascals."""

    held, ramping, refusing, flags, setpoint = False, False, False, "", 0.0

    def on_setpoint(self, pascals):
        pass

    def carries_pressure(self, reply):
        return bool(reply)

    def answer(self, message):
        if self.refusing or not message.startswith("A"):
            return "?\r" * self.refusing
        if message.startswith("AS"):
            self.setpoint = float(message[2:])
            self.on_setpoint(self.setpoint * 100)
        self.held = {"AHC": True, "AC": False}.get(message, self.held)
        shown = self.setpoint + 300 * self.ramping
        return f"A {self.pressure() / 100:+08.2f} {shown:+08.2f}{' HLD' * self.held}{self.flags}\r"


def late(seconds):
    def delay(reply):
        time.sleep(seconds)
        return reply

    return delay


class Server:
    """Serves an instrument from a thread until it is unplugged."""

    def __init__(self, instrument, transport, port=0):
        self.instrument, self._stop = instrument, threading.Event()
        if transport == "pty":
            import tty

            self._master, self._slave = os.openpty()
            tty.setraw(self._slave)
            self.resource = f"ASRL{os.ttyname(self._slave)}::INSTR"
        else:
            self._listener = socket.create_server(("127.0.0.1", port))
            self.port = self._listener.getsockname()[1]
            self.resource = f"TCPIP::127.0.0.1::{self.port}::SOCKET"
        self._thread = threading.Thread(target=getattr(self, f"_serve_{transport}"), daemon=True)
        self._thread.start()

    def unplug(self):
        self._stop.set()
        self._thread.join()

    def _talk(self, source, read, write):
        while not self._stop.is_set():
            if not select.select([source], [], [], 0.02)[0]:
                write(self.instrument.idle())
            elif byte := read(1):
                write(self.instrument.feed(byte))
            else:
                return

    def _serve_pty(self):
        fd = self._master
        self._talk(fd, lambda size: os.read(fd, size), lambda data: os.write(fd, data))
        os.close(self._master)
        os.close(self._slave)

    def _serve_socket(self):
        with self._listener as listener:
            while not self._stop.is_set():
                if select.select([listener], [], [], 0.02)[0]:
                    with listener.accept()[0] as peer, suppress(OSError):
                        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        self._talk(peer, peer.recv, peer.sendall)
