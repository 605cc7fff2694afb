"""A stateful stand-in for NI's C library, to go under the real nidaqmx package.

It models reservation, rate rounding, arming order, the held output level, timeouts and unplugging,
for each of the devices in ni_models.
It holds only our reading of NI's documentation: `labapp doctor --loopback` checks a real device.
"""

import ctypes
import math
from dataclasses import dataclass, field

import numpy as np

from tests import ni_models
from tests.ni_models import AC, DC, DIFF, NRSE, PSEUDO_DIFF, RSE

CONTINUOUS = 10123
TERMINALS = {10083: RSE, 10078: NRSE, 10106: DIFF, 12529: PSEUDO_DIFF}
COUPLINGS = {10045: AC, 10050: DC}
NO_SUCH_PROPERTY, NOT_FOR_THIS_TASK, BAD_VALUE = -200197, -200452, -200077


class Failure(Exception):
    """Becomes a function's negative return code. A second argument is the library's text for it."""


@dataclass
class Task:
    channels: list = field(default_factory=list)
    range_v: float = 0.0
    device: str = ""
    coupling: int = DC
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
            code, text = (*failure.args, "The stand-in library failed.")[:2]
            self.library.error_text = f"{text}\n\nTask Name: _unnamedTask<0>\n\nStatus Code: {code}"
            return code


class FakeDaqmx:
    """The inputs are wired to `world`, or x to the output if `loopback` is set."""

    def __init__(self, world=None):
        self.world, self.loopback = world, None  # (gain, lag in samples)
        self.tasks, self.calls, self.failures = {}, [], {}
        self.output_v = 0.0  # held, whatever happens to the task that set it
        self.present, self.reserved_elsewhere, self.short_read = True, False, False
        self.inputs_reserved_elsewhere = False
        self.sent, self.error_text = [], ""
        self.become("USB-6251")

    def become(self, family):
        """Returns the start of a rig file for it: [coil], and then [daq]."""
        self.devices = (ni_models.FAMILIES | ni_models.UNFIT)[family]
        self.input_device, self.output_device = [*self.devices, "Dev1"][:2]
        coil = f'device = "{self.output_device}"\n' if len(self.devices) > 1 else ""
        return f'[coil]\nmax_duty = 1\n{coil}[daq]\ndevice = "{self.input_device}"\n'

    @property
    def driven(self):
        return any(waveform.any() for waveform in self.sent)

    def __getattr__(self, name):
        if not name.startswith("DAQmx") or not hasattr(type(self), name[5:]):
            raise AttributeError(name)
        setattr(self, name, Function(self, name[5:], getattr(self, name[5:])))
        return getattr(self, name)

    def fail(self, function, code, after=0, times=1):
        self.failures[function] = [0] * after + [code] * times

    def _full_scale(self, task):
        model = self.devices[task.device]
        return 2**31 if model.left_justified else 2 ** (model.bits - 1)

    def scaling(self, task, channel):
        model = self.devices[task.device]
        slope = model.overrange * task.range_v / self._full_scale(task)
        if model.bits > 16:
            return [1e-3 * (channel + 1), slope]
        return [1e-3 * (channel + 1), slope, 2e-13, -1e-17]

    def _need_device(self, name):
        if name not in self.devices:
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

    @staticmethod
    def _numbers(numbers, buffer, size):
        if size == 0:
            return len(numbers)
        values = (ctypes.c_double * len(numbers))(*numbers)
        ctypes.memmove(buffer, values, ctypes.sizeof(values))
        return 0

    def _answer(self, value, out, size, unsupported=NO_SUCH_PROPERTY):
        if value is None:
            raise Failure(unsupported)
        if isinstance(value, str):
            return self._text(value, out, size)
        if isinstance(value, list):
            return self._numbers(value, out, size)
        out._obj.value = value
        return 0

    def GetExtendedErrorInfo(self, buffer, size):
        buffer.value = self.error_text.encode()

    def GetErrorString(self, code, buffer, size):
        buffer.value = b"Finite acquisition or generation has been stopped before it was done."

    def GetSystemInfoAttribute(self, attribute, out, size=None):
        if attribute == 0x193B:
            return self._text(", ".join(sorted(self.devices)) if self.present else "", out, size)
        out._obj.value = {0x1272: 24, 0x1923: 5, 0x2F22: 0}[attribute]
        return 0

    def GetDeviceAttribute(self, name, attribute, out, size=None):
        self._need_device(name)
        model, chassis = self.devices[name], name.partition("Mod")[0]
        modules = [other for other in self.devices if other.startswith(f"{name}Mod")]
        known = {
            0x631: model.name,
            0x632: 0x1A2B3C,
            0x22CA: False,
            0x231E: f"{name}/ai0:{model.inputs - 1}" if model.inputs else "",
            0x231F: f"{name}/ao0:{model.outputs - 1}" if model.outputs else "",
            0x29B7: chassis if chassis != name else None,
            0x29B6: ", ".join(modules) or None,
        }
        if model.inputs:
            known |= {
                0x2990: [end for top in model.input_ranges for end in (-top, top)],
                0x298C: model.input_rates[1],
                0x298D: model.input_rates[1],
                0x298E: model.input_rates[0],
                0x298F: model.simultaneous,
                0x2994: model.couplings,
            }
        if model.outputs:
            known[0x299B] = [end for top in model.output_ranges for end in (-top, top)]
            known[0x2996] = model.output_rates is not None
            known[0x2998], known[0x2997] = model.output_rates or (None, None)
        return self._answer(known.get(attribute), out, size)

    def GetPhysicalChanAttribute(self, name, attribute, out):
        model = self._model_with(name)
        is_minus = not model.simultaneous and int(name.partition("/ai")[2]) % 16 >= 8
        out._obj.value = {0x2342: model.terminals & ~DIFF if is_minus else model.terminals}[
            attribute
        ]

    def ResetDevice(self, name):
        self._need_device(name)
        self.reserved_elsewhere = self.inputs_reserved_elsewhere = False  # their work is wrecked
        for task in self.tasks.values():
            task.running = False
        if self.devices[name].reset_zeroes:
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

    def _model_with(self, channel):
        device, line = channel.split("/")
        self._need_device(device)
        model = self.devices[device]
        if int(line[2:]) >= (model.inputs if line.startswith("ai") else model.outputs):
            raise Failure(-200170)
        return model

    def _add(self, handle, name, high, ranges):
        if high > max(ranges):
            raise Failure(BAD_VALUE, f"Not a supported value.\nPossible Values: {max(ranges)}")
        task = self.tasks[handle.value]
        task.channels.append(name)
        task.device, task.range_v = name.split("/")[0], min(r for r in ranges if r >= high)
        return task

    def CreateAIVoltageChan(self, handle, name, label, terminals, low, high, units, scale):
        model = self._model_with(name)
        if not TERMINALS[terminals] & model.terminals:
            raise Failure(BAD_VALUE, "Not a supported value.\nProperty: DAQmx_AI_TermCfg")
        task = self._add(handle, name, high, model.input_ranges)
        task.coupling = AC if model.couplings & AC else DC

    def CreateAOVoltageChan(self, handle, name, label, low, high, units, scale):
        self._add(handle, name, high, self._model_with(name).output_ranges)

    def GetChanAttribute(self, handle, name, attribute, out, size=None):
        task = self.tasks[handle.value]
        bits = self.devices[task.device].bits
        if attribute == 0x1930:
            return self._numbers(self.scaling(task, task.channels.index(name)), out, size)
        known = {
            0x1765: bits,
            0x22DA: 32 if bits > 16 else 16,
            0x187F: {"ai": 10100, "ao": 10102}[task.kind],
        }
        out._obj.value = known.get(attribute, 10322)  # or else what it measures: volts
        return 0

    def SetChanAttribute(self, handle, name, attribute, value):
        task = self.tasks[handle.value]
        couplings = self.devices[task.device].couplings
        if attribute != 0x64 or couplings == DC:
            raise Failure(NOT_FOR_THIS_TASK)
        if not COUPLINGS[value.value] & couplings:
            raise Failure(BAD_VALUE)
        task.coupling = COUPLINGS[value.value]

    def CfgSampClkTiming(self, handle, source, rate, edge, mode, samples):
        task = self.tasks[handle.value]
        model = self.devices[task.device]
        rates, clock, sharing = model.output_rates or (0, 0), model.output_clock, 1
        if task.kind == "ai":
            rates, clock = model.input_rates, model.input_clock
            sharing = 1 if model.simultaneous else len(task.channels)
        if not rates[0] <= rate <= rates[1] / sharing or samples < 2:
            raise Failure(BAD_VALUE, "Not a supported value.\nProperty: DAQmx_SampClk_Rate")
        task.rate, task.samples = clock(rate), math.inf if mode == CONTINUOUS else samples

    def _convert_rate(self, task):
        return None if self.devices[task.device].simultaneous else max(2 * task.rate, 1 / 10.8e-6)

    def GetTimingAttribute(self, handle, attribute, out):
        task = self.tasks[handle.value]
        value = task.rate if attribute == 0x1344 else {0x1848: self._convert_rate(task)}[attribute]
        return self._answer(value, out, None, NOT_FOR_THIS_TASK)

    def CfgDigEdgeStartTrig(self, handle, source, edge):
        self.tasks[handle.value].trigger = source  # which is not looked at before the start

    def WriteAnalogF64(self, handle, count, start, timeout, layout, values, written, _):
        task = self.tasks[handle.value]
        model = self.devices[task.device]
        if np.abs(values).max() > task.range_v:
            raise Failure(-200561)
        if task.rate is None:
            if not model.on_demand:
                raise Failure(-200758)
            self._reserve(task)
            self.output_v = float(values.ravel()[-1])
        else:
            if model.even_only and count % 2:
                raise Failure(-200692)
            # What is still in its filter when the task ends never comes out.
            task.waveform = np.append(np.full(model.output_delay, self.output_v), values)[:count]
            self.sent.append(values.copy())
        written._obj.value = count

    def _reserve(self, task):
        self._need_device(task.device)
        elsewhere = self.reserved_elsewhere or (
            task.kind == "ai" and self.inputs_reserved_elsewhere
        )
        if elsewhere or self._running(task.kind):
            raise Failure(-50103)

    def _route(self, task):
        if task.trigger != f"/{task.device.partition('Mod')[0]}/ai/StartTrigger":
            raise Failure(-89120)
        if not self.devices[task.device].triggers_from_input:
            raise Failure(BAD_VALUE, "Not a supported value.\nPossible Values: PFI0, PFI1")

    def StartTask(self, handle):
        task = self.tasks[handle.value]
        self._reserve(task)
        if task.kind == "ao" and task.waveform is None:
            raise Failure(-200462)
        if task.trigger:
            self._route(task)
        task.running = True
        if task.kind == "ao" and not task.trigger:
            self.output_v, task.done = float(task.waveform[-1]), task.samples
        if task.kind == "ai":
            if armed := self._running("ao"):  # one that is armed later never sees the trigger
                armed.triggered = armed.trigger is not None
            if self.world:
                self.world.begin(task.rate, 1 / (self._convert_rate(task) or math.inf))

    def WaitUntilTaskDone(self, handle, timeout):
        task = self.tasks[handle.value]
        if task.done < task.samples:
            raise Failure(-200560)

    def _output(self, indices, rate):
        ao = self._running("ao")
        if not (ao and ao.triggered):
            return np.full(len(indices), self.output_v)
        return ao.waveform.take((indices * (ao.rate / rate)).astype(int), mode="clip")

    def ReadBinaryI16(self, handle, *arguments):
        if self.devices[self.tasks[handle.value].device].bits > 16:
            raise Failure(-200789)
        self._read_counts(handle, *arguments)

    def ReadBinaryI32(self, handle, *arguments):
        self._read_counts(handle, *arguments)

    def _read_counts(self, handle, count, timeout, layout, buffer, size, read, _):
        task = self.tasks[handle.value]
        model = self.devices[task.device]
        if not self.present:
            raise Failure(-88709)
        if not task.running or count / task.rate > timeout or task.done + count > task.samples:
            raise Failure(-200284)
        assert layout == 0, "only grouping by channel is modelled"
        indices = np.arange(task.done, task.done + count)
        output = self._output(indices, task.rate)
        volts = np.zeros((count, 2))
        if self.loopback:
            heard = indices - model.input_delay - self.loopback[1]
            volts[:, 0] = self.loopback[0] * self._output(heard, task.rate)
        elif self.world:
            volts = self._from_world(task, indices - model.input_delay)
        if task.coupling == AC:
            volts = volts - volts.mean(axis=0)
        task.done += count
        self.output_v = float(output[-1])
        if (ao := self._running("ao")) and ao.triggered:
            ao.done = task.done * ao.rate / task.rate
        full = self._full_scale(task)
        step = full // 2 ** (model.bits - 1)
        for k, row in enumerate(buffer.reshape(len(task.channels), count)):
            levels = np.linspace(-full, full - step, 257)
            table = np.polynomial.polynomial.polyval(levels, self.scaling(task, k))
            row[:] = step * np.rint(np.interp(volts[:, k], table, levels) / step)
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
        volts = self.world.slow_volts(task.channels[0].split("/")[1]) if task.coupling == DC else 0
        limit = self.devices[task.device].overrange * task.range_v
        buffer[...] = np.clip(volts, -limit, limit)
        read._obj.value = count
