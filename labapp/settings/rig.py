"""The rig file. Each field's description is also its comment in the file and its tooltip."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from drivers.gauges import GAUGES
from labapp.settings.base import BACKSLASH_HINT, Positive, Pressure, Section, load
from labapp.settings.physics import GasSettings, StringSettings, UncertaintySettings
from labapp.settings.sequence import HIGHEST_PA
from labapp.settings.simulator import SimSettings
from labapp.storage.files import user_path
from labapp.units import PASCALS, nearest

SIM, NONE = "sim", "none"
MAX_ALERT_URLS = 20


def _one_of(*choices: str) -> AfterValidator:
    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(f'"{value}" is not known. {nearest(value, choices)}')
        return value

    return AfterValidator(check)


def _named(pattern: str, example: str) -> AfterValidator:
    """Names that go into instrument commands must be nothing but names."""

    def check(value: str) -> str:
        if not re.fullmatch(pattern, value):
            raise ValueError(f'"{value}" is not a name like "{example}".')
        return value

    return AfterValidator(check)


def _url_list(value: Any) -> list[str]:
    """URLs hold passwords, so no complaint may quote one."""
    urls = value if isinstance(value, list) else [value]
    if len(urls) > MAX_ALERT_URLS or not all(isinstance(url, str) for url in urls):
        raise ValueError(f'write a list of at most {MAX_ALERT_URLS} URLs, each in "quotes".')
    return [url.strip() for url in urls]


def _file_name(value: str) -> str:
    """In double quotes, a Windows path can be valid TOML that holds tabs and line breaks."""
    if re.search(r"[\x00-\x1f]", value):
        raise ValueError(f"a backslash here was read as a special character.{BACKSLASH_HINT}")
    return value


def _require(section: Section, keys: list[str], what: str) -> None:
    if missing := [key for key in keys if getattr(section, key) in (None, "")]:
        raise ValueError(f"{what} also needs {' and '.join(missing)}.")


GAUGE_DRIVERS = (*GAUGES, "analog", "manual", NONE, SIM)
MINUS_OFFSET = 8  # in differential mode, the minus input of ai0 is ai8, and of ai16 is ai24
DEVICE_NAME = r"[A-Za-z0-9_-]{1,64}"
Input = Annotated[str, _named(r"ai[0-9]{1,2}", "ai0")]
Unit = Annotated[str, _one_of(*PASCALS)]
FileName = Annotated[str, AfterValidator(_file_name)]


class SlowChannel(Section):
    channel: Input = Field(description="the DAQ input")
    per_volt: float = Field(description="the value is offset + per_volt × volts")
    offset: float = Field(default=0.0, description="the value at 0 V")


class DaqSettings(Section):
    driver: Literal["ni", "sim"] = Field(default="ni", description='"ni" or "sim"')
    device: Annotated[str, _named(DEVICE_NAME, "Dev1")] = Field(
        default="Dev1", description="its name in NI MAX; in a CompactDAQ, the input module's"
    )
    x_channel: Input = Field(default="ai0", description="the x detector's input")
    y_channel: Annotated[str, _named(f"ai[0-9]{{1,2}}|{NONE}", 'ai1" or "none')] = Field(
        default="ai1", description='the y detector\'s input; "none" for a rig with one detector'
    )
    terminals: Literal["differential", "pseudodifferential", "rse", "nrse"] = Field(
        default="differential", description='"differential", "pseudodifferential", "rse" or "nrse"'
    )
    coupling: Literal["dc", "ac"] = Field(
        default="dc", description='"ac" takes a linear sensor\'s offset away, if the device can'
    )
    range_v: float = Field(
        default=5.0, ge=0.1, le=10, description="the inputs read plus or minus this"
    )
    rate_hz: float = Field(
        default=100e3,
        ge=2e3,
        le=500e3,
        description="on each channel; if left out, a slower device takes its most",
    )
    hum_hz: float = Field(
        default=500.0, ge=0, description="steady lines stand at multiples of this; 0 for none"
    )
    tension: SlowChannel | None = Field(default=None, description="a force transducer, in newtons")
    temperature: SlowChannel | None = Field(default=None, description="a thermometer, in kelvins")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.hum_hz and not 40 <= self.hum_hz < self.rate_hz / 2:
            raise ValueError("hum_hz must be 0, or from 40 Hz to half of rate_hz.")
        return self

    @property
    def detectors(self) -> dict[str, str]:
        """Each one's input, by its name in a run."""
        both = {"x": self.x_channel, "y": self.y_channel}
        return {name: channel for name, channel in both.items() if channel != NONE}


class DetectorSettings(Section):
    response: Literal["quartic", "linear"] = Field(
        default="quartic",
        description='"quartic" needs a scan; "linear" is a pickup, a vibrometer or the like',
    )
    volts_per_m: Positive | None = Field(
        default=None, description="linear: the sensitivity to displacement, if it is known"
    )
    volts_per_m_s: Positive | None = Field(
        default=None, description="linear: or else to velocity, in volts per m/s"
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.volts_per_m and self.volts_per_m_s:
            raise ValueError("give volts_per_m or volts_per_m_s, not both.")
        if (self.volts_per_m or self.volts_per_m_s) and not self.is_linear:
            raise ValueError('a sensitivity is only for response = "linear".')
        return self

    @property
    def is_linear(self) -> bool:
        return self.response == "linear"


class CoilSettings(Section):
    device: Annotated[str, _named(f"({DEVICE_NAME})?", "cDAQ1Mod2")] = Field(
        default="", description="the output's device, if it is not the inputs'"
    )
    channel: Annotated[str, _named(r"ao[0-9]{1,2}", "ao0")] = Field(
        default="ao0", description="the DAQ output that feeds the coil's amplifier"
    )
    max_v: float = Field(
        default=5.0,
        gt=0,
        le=10,
        description="the highest voltage ever sent, if the output reaches it",
    )
    max_on_s: float = Field(default=5.0, gt=0, le=60, description="the longest single drive")
    max_duty: float = Field(
        default=0.5, gt=0, le=1, description="the share of the time it may be driven"
    )
    settle_s: float = Field(
        default=0.02, ge=0, le=1, description="the switch-off transient, which is not fitted"
    )


class LinkSettings(Section):
    resource: str = Field(default="", description='"COM3", "/dev/ttyUSB0", or a VISA name')
    baud_rate: int | None = Field(default=None, gt=0, description="if not the maker's default")
    timeout_s: float = Field(default=1.0, gt=0, le=30, description="how long to wait for a reply")
    visa_library: str = Field(
        default="@py", description='"@py" needs no vendor VISA; "@ivi" uses it'
    )


class GaugeSettings(LinkSettings):
    driver: Annotated[str, _one_of(*GAUGE_DRIVERS)] = Field(
        default="manual", description=", ".join(f'"{name}"' for name in GAUGE_DRIVERS)
    )
    pressure: Pressure | None = Field(
        default=None, description="none: that of the open air, which every run then records"
    )
    address: int | None = Field(
        default=None, ge=0, le=255, description="the TPG's or VGC's sensor, or the bus address"
    )
    channel: Input | None = Field(default=None, description="analog: the DAQ input")
    law: Literal["linear", "log"] = Field(
        default="linear", description='analog: "linear" is p = a + b V, "log" is p = 10^((V - c)/d)'
    )
    unit: Unit | None = Field(default=None, description="analog: the unit of p")
    a: float = Field(default=0.0, description="analog, linear: p at 0 V")
    b: float | None = Field(default=None, description="analog, linear: p per volt")
    c: float | None = Field(default=None, description="analog, log: volts at p = 1")
    d: Positive | None = Field(default=None, description="analog, log: volts per decade")
    min_v: float = Field(default=0.01, description="analog: less than this is a fault")
    max_v: float = Field(default=10.2, description="analog: more than this is a fault")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needed = ["resource"] if self.driver in GAUGES else []
        if self.driver == "analog":
            needed = ["channel", "unit", *(["b"] if self.law == "linear" else ["c", "d"])]
        if self.driver == NONE:
            _require(self, ["pressure"], "a rig with no gauge")
            if not 0 < (self.pressure or 0) <= HIGHEST_PA:
                raise ValueError("pressure must be above zero and at most 2 bar.")
        _require(self, needed, f'the "{self.driver}" gauge')
        if self.min_v >= self.max_v:
            raise ValueError("min_v must be below max_v.")
        return self


class ControllerSettings(LinkSettings):
    driver: Literal["none", "alicat", "sim"] = Field(
        default="none", description='"none" for a hand valve, "alicat" or "sim"'
    )
    address: Annotated[str, _named("[A-Z]", "A")] = Field(
        default="A", description="the unit's letter"
    )
    unit: Unit | None = Field(
        default=None, description="its device unit, which may not be the display's"
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _require(self, ["resource", "unit"] if self.driver == "alicat" else [], "an Alicat")
        return self


class CalibrationSettings(Section):
    file: FileName = Field(default="", description="from `labapp calibrate`; relative to this file")
    background: FileName = Field(
        default="", description="from `labapp background`; its lines are fitted"
    )
    max_age_days: Positive = Field(default=30.0, description="an older calibration gets a warning")


class AlertSettings(Section):
    urls: Annotated[list[str], BeforeValidator(_url_list)] = Field(
        default=[],
        repr=False,
        description="Apprise URLs, told when a sequence stops, needs you, or ends",
    )


class RigSettings(Section):
    daq: DaqSettings = DaqSettings()
    detector: DetectorSettings = DetectorSettings()
    coil: CoilSettings = CoilSettings()
    gauge: GaugeSettings = GaugeSettings()
    controller: ControllerSettings = ControllerSettings()
    string: StringSettings = StringSettings()
    gas: GasSettings = GasSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    calibration: CalibrationSettings = CalibrationSettings()
    alerts: AlertSettings = AlertSettings()
    sim: SimSettings = SimSettings()

    @model_validator(mode="before")
    @classmethod
    def _simulate_the_rest(cls, table: Any) -> Any:
        """A simulated DAQ brings a simulated gauge, and that a controller, by default."""
        for leader, follower in (("daq", "gauge"), ("gauge", "controller")):
            first, second = table.get(leader), table.get(follower, {})
            if isinstance(first, dict) and first.get("driver") == SIM and isinstance(second, dict):
                table = table | {follower: {"driver": SIM} | second}
        return table

    @model_validator(mode="after")
    def _inputs_are_free(self) -> Self:
        inputs = list(self.daq.detectors.values())
        inputs += [entry.channel for entry in (self.daq.tension, self.daq.temperature) if entry]
        if self.gauge.driver == "analog" and self.gauge.channel:
            inputs.append(self.gauge.channel)
        numbers = [int(name.removeprefix("ai")) for name in inputs]
        for number in numbers:
            if numbers.count(number) > 1:
                raise ValueError(f"the DAQ input ai{number} is used twice.")
            has_a_minus = self.daq.terminals == "differential" and not number // MINUS_OFFSET % 2
            if has_a_minus and number + MINUS_OFFSET in numbers:
                raise ValueError(
                    f"the DAQ input ai{number + MINUS_OFFSET} is not free: with differential "
                    f"terminals it is the minus input of ai{number}. Choose another."
                )
        return self

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.gauge.driver == NONE and self.controller.driver != NONE:
            raise ValueError("a [controller] needs a [gauge], which alone says what it has done.")
        if self.detector.is_linear and self.calibration.file:
            raise ValueError('a [detector] that is "linear" takes no file under [calibration].')
        if self.daq.coupling == "ac" and not self.detector.is_linear:
            raise ValueError(
                'coupling = "ac" loses the rest position, which a calibration needs. It is only '
                'for a [detector] that is "linear".'
            )
        return self

    @property
    def simulated(self) -> bool:
        """Whether any number in a run would come from the simulator."""
        return SIM in (self.daq.driver, self.gauge.driver)


def load_rig(source: str | os.PathLike[str]) -> RigSettings:
    """A rig file's settings, with its paths made absolute; or, for "sim", the simulated rig."""
    if source == SIM:
        return RigSettings.model_validate({"daq": {"driver": SIM}})
    return placed_in(user_path(source).resolve().parent, load(RigSettings, user_path(source)))


def placed_in(folder: Path, settings: RigSettings) -> RigSettings:
    """With the files that they name made absolute, as for a rig file in that folder."""
    paths = {
        key: str(folder / user_path(name))
        for key in ("file", "background")
        if (name := getattr(settings.calibration, key))
    }
    return settings.model_copy(
        update={"calibration": settings.calibration.model_copy(update=paths)}
    )
