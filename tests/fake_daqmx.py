"""A stateful stand-in for NI's C library, to go under the real nidaqmx package.

It models reservation, rate rounding, arming order, the held output level, timeouts and unplugging.
It holds only our reading of NI's documentation: `labapp doctor --loopback` checks a real device.
"""

import ctypes
import math
from dataclasses import dataclass, field

import numpy as np

TIMEBASE = 20e6
CONTINUOUS = 10123


class Failure(Exception):
    """Becomes a function's negative return code."""


@dataclass
class Task:
    channels: list = field(default_factory=list)
    range_v: float = 0.0
    terminals: int = 0
    rate: float | None = None
    samples: float = 0
    trigger: str | None = None
    waveform: np.ndarray | None = None
    running: bool = False
    triggered: bool = False
    done: int = 0

    @property
    def kind(self):
        return self.channels[0].split("/")[1][:2] if self.channels else None


class Function:
    def __init__(self, library, name, body):
        self.library, self.name, self.body, self.argtypes = library, name, body, None

    def __call__(self, *arguments):
        for place, (kind, value) in enumerate(zip(self.argtypes or [], arguments, strict=False)):
            try:
                kind.from_param(value)
            except TypeError as error:
                raise ctypes.ArgumentError(f"argument {place + 1}: {error}") from None
        self.library.calls.append(self.name)
        try:
            planned = self.library.failures.get(self.name, [])
            if planned and (code := planned.pop(0)):
                raise Failure(code)
            return self.body(*arguments) or 0
        except Failure as failure:
            return failure.args[0]


class FakeDaqmx:
    """The inputs are wired to `world`, or x to the output if `loopback` is set."""

    def __init__(self, world=None):
        self.world, self.loopback = world, None  # (gain, lag in samples)
        self.tasks, self.calls, self.failures = {}, [], {}
        self.output_v = 0.0  # held, whatever happens to the task that set it
        self.present, self.reserved_elsewhere, self.short_read = True, False, False
        self.sent = []

    def __getattr__(self, name):
        if not name.startswith("DAQmx") or not hasattr(type(self), name[5:]):
            raise AttributeError(name)
        setattr(self, name, Function(self, name[5:], getattr(self, name[5:])))
        return getattr(self, name)

    def fail(self, function, code, after=0, times=1):
        self.failures[function] = [0] * after + [code] * times

    def scaling(self, task, channel):
        return [1e-3 * (channel + 1), 1.05 * task.range_v / 32768, 2e-13, -1e-17]

    def _need_device(self, name="Dev1"):
        if name != "Dev1":
            raise Failure(-200220)
        if not self.present:
            raise Failure(-201003)

    def _running(self, kind):
        return next((t for t in self.tasks.values() if t.running and t.kind == kind), None)

    @staticmethod
    def _text(text, buffer, size):
        if size == 0:
            return len(text) + 1
        buffer.value = text.encode()
        return 0

    def GetExtendedErrorInfo(self, buffer, size):
        buffer.value = b"The stand-in library failed.\nStatus Code: see above"

    def GetErrorString(self, code, buffer, size):
        buffer.value = b"Finite acquisition or generation has been stopped before it was done."

    def GetSystemInfoAttribute(self, attribute, out, size=None):
        if attribute == 0x193B:
            return self._text("Dev1" if self.present else "", out, size)
        out._obj.value = {0x1272: 24, 0x1923: 5, 0x2F22: 0}[attribute]
        return 0

    def GetDeviceAttribute(self, name, attribute, out, size=None):
        self._need_device(name)
        if attribute == 0x631:
            return self._text("USB-6251", out, size)
        out._obj.value = {0x632: 0x1A2B3C, 0x22CA: False}[attribute]
        return 0

    def ResetDevice(self, name):
        self._need_device(name)
        self.output_v = 0.0

    def CreateTask(self, name, out):
        out._obj.value = len(self.calls)
        self.tasks[out._obj.value] = Task()

    def ClearTask(self, handle):
        task = self.tasks.pop(handle.value)
        return 200010 if task.running and task.done < task.samples < math.inf else 0

    def GetTaskAttribute(self, handle, attribute, out, size=None):
        task = self.tasks[handle.value]
        if attribute == 0x2181:
            out._obj.value = len(task.channels)
            return 0
        return self._text({0x1276: "task", 0x1273: ", ".join(task.channels)}[attribute], out, size)

    def GetReadAttribute(self, handle, attribute, out, size=None):
        same = {0x1823: 0x1273, 0x217B: 0x2181}  # the channels to read are the task's
        return self.GetTaskAttribute(handle, same[attribute], out, size)

    def _add(self, handle, name, count):
        device, line = name.split("/")
        self._need_device(device)
        if int(line[2:]) >= count:
            raise Failure(-200170)
        self.tasks[handle.value].channels.append(name)
        return self.tasks[handle.value]

    def CreateAIVoltageChan(self, handle, name, label, terminals, low, high, units, scale):
        task = self._add(handle, name, 16)
        task.range_v, task.terminals = min(r for r in (1, 2, 5, 10) if r >= high), terminals

    def CreateAOVoltageChan(self, handle, name, label, low, high, units, scale):
        self._add(handle, name, 2).range_v = high

    def GetChanAttribute(self, handle, name, attribute, out, size=None):
        task = self.tasks[handle.value]
        if attribute == 0x1930:
            if size == 0:
                return 4
            values = (ctypes.c_double * 4)(*self.scaling(task, task.channels.index(name)))
            ctypes.memmove(out, values, ctypes.sizeof(values))
        else:  # the channel's type, or what it measures: volts
            out._obj.value = {"ai": 10100, "ao": 10102}[task.kind] if attribute == 0x187F else 10322
        return 0

    def CfgSampClkTiming(self, handle, source, rate, edge, mode, samples):
        task = self.tasks[handle.value]
        if rate * len(task.channels) > 1e6 or samples < 2:
            raise Failure(-200077)
        task.rate = TIMEBASE / (math.floor if task.kind == "ai" else round)(TIMEBASE / rate)
        task.samples = math.inf if mode == CONTINUOUS else samples

    def GetTimingAttribute(self, handle, attribute, out):
        rate = self.tasks[handle.value].rate
        out._obj.value = {0x1344: rate, 0x1848: max(2 * rate, 1 / 10.8e-6)}[attribute]

    def CfgDigEdgeStartTrig(self, handle, source, edge):
        if source != "/Dev1/ai/StartTrigger":
            raise Failure(-89120)
        self.tasks[handle.value].trigger = source

    def WriteAnalogF64(self, handle, count, start, timeout, layout, values, written, _):
        task = self.tasks[handle.value]
        if np.abs(values).max() > task.range_v:
            raise Failure(-200561)
        if task.rate is None:
            self._reserve(task)
            self.output_v = float(values.ravel()[-1])
        else:
            task.waveform = values.copy()
            self.sent.append(task.waveform)
        written._obj.value = count

    def _reserve(self, task):
        self._need_device()
        if self.reserved_elsewhere or self._running(task.kind):
            raise Failure(-50103)

    def StartTask(self, handle):
        task = self.tasks[handle.value]
        self._reserve(task)
        if task.kind == "ao" and task.waveform is None:
            raise Failure(-200462)
        task.running = True
        if task.kind == "ai":
            if armed := self._running("ao"):  # one that is armed later never sees the trigger
                armed.triggered = armed.trigger is not None
            if self.world:
                self.world.begin(task.rate, 1 / max(2 * task.rate, 1 / 10.8e-6))

    def WaitUntilTaskDone(self, handle, timeout):
        task = self.tasks[handle.value]
        if task.done < task.samples:
            raise Failure(-200560)

    def _output(self, indices, rate):
        ao = self._running("ao")
        if not (ao and ao.triggered):
            return np.full(len(indices), self.output_v)
        return ao.waveform.take((indices * (ao.rate / rate)).astype(int), mode="clip")

    def ReadBinaryI16(self, handle, count, timeout, layout, buffer, size, read, _):
        task = self.tasks[handle.value]
        if not self.present:
            raise Failure(-88709)
        if not task.running or count / task.rate > timeout or task.done + count > task.samples:
            raise Failure(-200284)
        assert layout == 0, "only grouping by channel is modelled"
        indices = np.arange(task.done, task.done + count)
        output = self._output(indices, task.rate)
        volts = np.zeros((count, 2))
        if self.loopback:
            volts[:, 0] = self.loopback[0] * self._output(indices - self.loopback[1], task.rate)
        elif self.world:
            volts = self._from_world(task, indices)
        task.done += count
        self.output_v = float(output[-1])
        if (ao := self._running("ao")) and ao.triggered:
            ao.done = task.done * ao.rate / task.rate
        for k, row in enumerate(buffer.reshape(2, count)):
            levels = np.linspace(-32768, 32767, 257)
            table = np.polynomial.polynomial.polyval(levels, self.scaling(task, k))
            row[:] = np.rint(np.interp(volts[:, k], table, levels))
        read._obj.value = count - self.short_read

    def _from_world(self, task, indices):
        """The world moves in whole stretches of 200 samples, so it runs a little ahead."""
        ahead = self._ahead if task.done else np.zeros((0, 2))
        missing = -(-(len(indices) - len(ahead)) // 200) * 200
        if missing > 0:
            further = indices[0] + len(ahead) + np.arange(missing)
            ahead = np.vstack([ahead, self.world.advance(self._output(further, task.rate))])
        self._ahead = ahead[len(indices) :]
        return ahead[: len(indices)]

    def ReadAnalogF64(self, handle, count, timeout, layout, buffer, size, read, _):
        task = self.tasks[handle.value]
        self._reserve(task)
        buffer[...] = self.world.slow_volts(task.channels[0].split("/")[1])
        read._obj.value = count
