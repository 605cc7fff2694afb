"""Instruments that speak each maker's protocol, on a pty or a loopback socket of their own."""

import os
import select
import socket
import threading
import time
from contextlib import suppress
from types import MappingProxyType

TORR, PSI = 101325 / 760, 6894.757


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
    unit, status, streaming, refusing, sensors = 0, 0, True, False, "CMR,noSEn"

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
            replies = {
                "UNI": self.unit,
                "TID": self.sensors,
                "PR1": reading,
                "PR2": "5,+2.0000E-02",
            }
            return f"{replies[self._last]}\r\n"
        self._last = message
        known = message in ("UNI", "TID", "PR1", "PR2") and not self.refusing
        return "\x06\r\n" if known else "\x15\r\n"


class Inficon(Pfeiffer):
    """A VGC, which has a status 7 too."""

    sensors = "CDG"


class Mks(Instrument):
    """Each reading is that of the chamber, the Pirani's, or a piezo's against the room."""

    end, unit, status, refusing, model = b";FF", "TORR", "O", False, "901P"
    READINGS = MappingProxyType(
        {
            "901P": {"PR1": "pirani", "PR2": "relative", "PR3": "true", "PR4": "true"},
            "902B": {"PR1": "plain", "PR2": "plain", "PR3": "plain", "PR4": "true"},
            "905": {"PR1": "true"},
            "910": {"PR1": "pirani", "PR2": "true", "PR3": "true", "PR4": "true"},
            "925": {"PR1": "true", "PR4": "true"},
            "972B": {"PR1": "pirani", "PR3": "true", "PR4": "true"},
            "974B": {"PR1": "pirani", "PR2": "relative", "PR3": "true", "PR4": "true"},
            "979": {"PR1": "pirani", "PR3": "true"},
            "979B": {"PR1": "pirani", "PR3": "plain"},
            "950": {"PR1": "pirani", "PR4": "relative"},  # made up
        }
    )
    without = ()  # queries that it does not know

    def answer(self, message):
        if not message.startswith("@253"):
            return ""
        unit = {"TORR": TORR, "MBAR": 100, "PASCAL": 1}[self.unit]
        value = self.pressure() / unit
        numbers = {"true": value, "pirani": 1.5 * value, "relative": 101325 / unit - value}
        texts = {k: f"{v:.3E}".replace("+0", "+").replace("-0", "-") for k, v in numbers.items()}
        texts["plain"] = f"{value:.3f}"
        replies = {query: texts[kind] for query, kind in self.READINGS[self.model].items()}
        replies |= {"U": self.unit, "MD": self.model, "T": self.status}
        query = message[4:].removesuffix("?")
        known = query in replies and query not in self.without and not self.refusing
        return f"@253ACK{replies[query]};FF" if known else "@253NAK160;FF"


class Convectron(Instrument):
    refusing = False

    def answer(self, message):
        replies = {"#01RD": f"*01 {self.pressure() / TORR:.2E}\r", "#01VER": "*01 05041-00\r"}
        return "?01 SYNTX ER\r" if self.refusing or message not in replies else replies[message]


class Alicat(Instrument):
    """It talks in `unit`, whatever its display shows. `on_setpoint` gets pascals."""

    UNITS = MappingProxyType({"mbarA": 100, "PSIA": PSI, "PSIG": PSI, "torrA": TORR, "kPaA": 1e3})
    held, refusing, flags, setpoint = False, False, "", 0.0
    unit, zero_pa = "mbarA", 0.0
    range_pa = 2e5  # above it, the reading sticks and POV shows
    old = False  # firmware that lists neither its columns nor its setpoint's source
    analog = None  # what gives the setpoint, if it is not taken from the serial port
    ramp = 0.0  # by which the setpoint shown moves with each frame
    streaming = bare_setpoint = False
    columns = ("Abs Press", "Abs Press Setpt")
    _shown = 0.0

    def on_setpoint(self, pascals):
        pass

    def carries_pressure(self, reply):
        return b"+" in reply

    def idle(self):
        return self._frame().encode() if self.streaming else b""

    def answer(self, message):
        if self.streaming:  # its letter is @ then
            self.streaming = message != "@@ A"
            return ""
        if self.refusing or not message.startswith("A"):
            return "?\r" * self.refusing
        if message in ("A??D*", "ALSS"):
            if self.old:
                return "?\r"
            return f"A {'A' if self.analog else 'S'}\r" if message == "ALSS" else self._table()
        before = ""
        if message.startswith("AS") and not self.analog:
            self.setpoint = float(message[2:])
            self.on_setpoint(self.setpoint * self.UNITS[self.unit])
            before = f"{self.setpoint:.2f}\r" * self.bare_setpoint
        self.held = {"AHC": True, "AC": False}.get(message, self.held)
        return f"{before}A {self._frame()}"

    @property
    def setpoints(self):
        return [message for message in self.heard if message.startswith("AS")]

    def _frame(self):
        left = self.setpoint - self._shown
        self._shown += max(min(left, self.ramp), -self.ramp) if self.ramp else left
        pascals = min(self.pressure(), self.range_pa) + self.zero_pa
        pascals -= 101325 * self.unit.endswith("G")
        values = {
            "Abs Press": f"{pascals / self.UNITS[self.unit]:+08.2f}",
            "Abs Press Setpt": f"{self.analog() if self.analog else self._shown:+08.2f}",
            "Flow Temp": "+023.40",
            "Valve Drive": "+041.07",
            "Gas": "    N2",
        }
        flags = " HLD" * self.held + " POV" * (self.pressure() > self.range_pa) + self.flags
        return " ".join(values[name] for name in self.columns) + f"{flags}\r"

    def _table(self):
        rows = ["ID_ NAME______________________ TYPE_______ WIDTH NOTES___________________"]
        rows.append("700 Unit ID                    string          1")
        for name in self.columns:
            label = self.unit if "Press" in name else "`C"
            kind = "string          6" if name == "Gas" else f"s decimal     7/2 010 02 {label}"
            rows.append(f"002 {name.replace('Abs', 'Ga') if label == 'PSIG' else name:<26} {kind}")
        rows.append("702 *Status                    string          3 HLD")
        return "".join(f"A D{k:02d} {row}\r" for k, row in enumerate(rows)) + "\r"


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
            self.path = os.ttyname(self._slave)
            self.resource = f"ASRL{self.path}::INSTR"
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
