"""The settings of a fit, as boxes. An empty one is found from the record."""

import math
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QComboBox, QLineEdit, QWidget

import calibration
from analysis.physics import GASES
from labapp.errors import LabError
from labapp.gui.context import Context
from labapp.gui.dialogs.files import ANY
from labapp.gui.widgets import button, row, rows
from labapp.pipeline.options import FitOptions
from labapp.settings.labels import CHOICES
from labapp.units import parse_modes

BOXES = {
    "rate_hz": ("Rate (Hz)", "The sample rate, for a file that does not state it"),
    "channels": ("Channels", "By name, or by number from 1, with commas between"),
    "start_s": ("From (s)", "In a run, counted from the drive's switch-off"),
    "stop_s": ("To (s)", "On the same clock"),
    "fundamental_hz": (
        "Mode 1 (Hz)",
        "Roughly, to number the modes. For an envelope, its frequency",
    ),
    "modes": ("Modes", "Such as 1-6, 10"),
    "hum_hz": ("Hum (Hz)", "Steady lines stand at multiples of this; 0 for none"),
}
KINDS: dict[str, dict[str, Any]] = {
    "its own": {},
    "a string": {"series": "string"},
    "another resonator": {"series": "none"},
    "an envelope": {"envelope": True},
    "an envelope, linear": {"scale": "linear"},
    "an envelope, in power": {"scale": "power"},
    "an envelope, in dB": {"scale": "db"},
    "an envelope, X and Y": {"scale": "xy"},
}
GIVEN = "(the one given)"  # stands in the box for a calibration that has no file of its own


def typed_number(name: str, text: str) -> float | None:
    if not text.strip():
        return None
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise LabError(f'{name}: "{text}" is not a number like 2.5.')


def _kind_of(options: FitOptions) -> str:
    if options.envelope:
        scale = "db" if options.scale == "dbm" else options.scale
        keys = {"scale": scale} if scale else {"envelope": True}
        return next(name for name, own in KINDS.items() if own == keys)
    return next(name for name, own in KINDS.items() if own.get("series") == options.series)


class FileBox(QWidget):
    def __init__(self, context: Context, title: str, hint: str, kinds: str = ANY) -> None:
        def choose() -> None:
            context.files.open(title, lambda path: self.edit.setText(str(path)), kinds)

        super().__init__()
        self.edit = QLineEdit()
        self.edit.setPlaceholderText(hint)
        self.choose = button("…", f"Pick the {title.lower()}", choose)
        self.choose.setFixedWidth(30)
        self.setLayout(row(self.edit, self.choose))
        self.layout().setContentsMargins(0, 0, 0, 0)

    def text(self) -> str | None:
        return self.edit.text().strip() or None


class OptionsForm(QWidget):
    """In a row, or else one beneath another."""

    def __init__(
        self, context: Context, without: tuple[str, ...] = (), in_a_row: bool = False
    ) -> None:
        super().__init__()
        self._given: calibration.Calibration | None = None
        self.boxes = {key: QLineEdit() for key in BOXES if key not in without}
        for key, box in self.boxes.items():
            box.setPlaceholderText("auto")
            box.setToolTip(BOXES[key][1])
            box.setMinimumWidth(46)
        self.calibration = FileBox(context, "Calibration", "its own", "Calibrations (*.json)")
        named: dict[str, QWidget] = {BOXES[key][0]: box for key, box in self.boxes.items()}
        self.kind = QComboBox()
        self.kind.addItems(KINDS)
        self.kind.setToolTip(
            "What was recorded. A recording's own is a string, unless it was imported as another"
        )
        self.kind.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.kind.setMinimumContentsLength(13)
        named["Fit as"] = self.kind
        named["Calibration"] = self.calibration
        self.setLayout(
            row(*(x for pair in named.items() for x in pair)) if in_a_row else rows(named)
        )
        self.layout().setContentsMargins(0, 0, 0, 0)

    def show_options(self, options: FitOptions) -> None:
        for key, box in self.boxes.items():
            value = getattr(options, key)
            if isinstance(value, int | float):
                box.setText(f"{value:.12g}")
            else:
                box.setText(", ".join(map(str, value or ())))
        self.kind.setCurrentText(_kind_of(options))
        self._given = options.calibration
        self.calibration.edit.setText(GIVEN if self._given else "")

    def options(self) -> FitOptions:
        """Raises one of the expected errors if a box is wrong."""
        typed = {key: box.text().strip() for key, box in self.boxes.items() if box.text().strip()}

        def number(key: str) -> float | None:
            return typed_number(BOXES[key][0], typed.get(key, ""))

        stop_s = number("stop_s")
        if not 0 <= (number("start_s") or 0) < (math.inf if stop_s is None else stop_s):
            raise LabError("The fit must start from 0 s or later, and before it stops.")
        channels = (
            [name.strip() for name in typed["channels"].split(",")] if "channels" in typed else None
        )
        return FitOptions(
            rate_hz=number("rate_hz"),
            channels=channels,
            start_s=number("start_s"),
            stop_s=stop_s,
            fundamental_hz=number("fundamental_hz"),
            modes=parse_modes(typed["modes"]) if "modes" in typed else None,
            hum_hz=number("hum_hz"),
            calibration=self._calibration(),
            **KINDS[self.kind.currentText()],
        )

    def _calibration(self) -> calibration.Calibration | None:
        file = self.calibration.text()
        if file == GIVEN:
            return self._given
        return calibration.load(Path(file).expanduser()) if file else None


class ConditionsForm(QWidget):
    """The wire, the gas and its temperature, where runs do not have them or have them wrong."""

    def __init__(self, context: Context, otherwise: str) -> None:
        super().__init__()
        hint = "for the wire, which the models need"
        self.rig = FileBox(context, "Rig file", hint, "Rig files (*.toml)")
        self.gas, self.temperature = QComboBox(), QLineEdit()
        self.gas.addItem(otherwise, None)
        for name in GASES:
            self.gas.addItem(CHOICES.get(name, name), name)
        self.temperature.setPlaceholderText(otherwise)
        self.setLayout(
            rows({"Rig file": self.rig, "Gas": self.gas, "Temperature (K)": self.temperature})
        )
        self.layout().setContentsMargins(0, 0, 0, 0)

    def conditions(self) -> tuple[str | None, str | None, float | None]:
        """The rig file, the gas, and the temperature in kelvins."""
        kelvins = typed_number("Temperature", self.temperature.text())
        return self.rig.text(), self.gas.currentData(), kelvins

    def clear(self) -> None:
        self.rig.edit.clear()
        self.gas.setCurrentIndex(0)
        self.temperature.clear()
