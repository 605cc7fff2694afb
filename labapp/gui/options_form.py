"""The settings of a fit, as a row of boxes. An empty one is found from the record."""

import math
from pathlib import Path

from PyQt6.QtWidgets import QLineEdit, QWidget

import calibration
from labapp.errors import LabError
from labapp.gui.context import Context
from labapp.gui.widgets import button, row
from labapp.pipeline.options import FitOptions
from labapp.units import parse_modes

BOXES = {
    "rate_hz": ("Rate (Hz)", "The sample rate, for a file that does not state it"),
    "channels": ("Channels", "By name, or by number from 1, with commas between"),
    "start_s": ("From (s)", "In a run, counted from the drive's switch-off"),
    "stop_s": ("to (s)", "On the same clock"),
    "fundamental_hz": ("Mode 1 (Hz)", "Roughly, to number the modes"),
    "modes": ("Modes", "Such as 1-6, 10"),
    "hum_hz": ("Hum (Hz)", "Steady lines stand at multiples of this; 0 for none"),
    "calibration": ("Calibration", "A calibration file to use instead of each run's own"),
}


def in_terms_of_boxes(message: str) -> str:
    """An error that names the command line's options, with the boxes named instead."""
    for option, box in (
        ("rate", "Rate"),
        ("channels", "Channels"),
        ("start", "From"),
        ("stop", "to"),
    ):
        message = message.replace(f"--{option} HZ", f"--{option}").replace(
            f"--{option}", f"the {box} box"
        )
    return message


def typed_number(name: str, text: str) -> float | None:
    try:
        return float(text) if text.strip() else None
    except ValueError:
        raise LabError(f'{name}: "{text}" is not a number like 2.5.') from None


class OptionsForm(QWidget):
    def __init__(self, context: Context, with_rate: bool = False) -> None:
        super().__init__()
        self._context = context
        self.boxes = {key: QLineEdit() for key in BOXES if with_rate or key != "rate_hz"}
        items: list[str | QWidget] = []
        for key, box in self.boxes.items():
            box.setPlaceholderText("its own" if key == "calibration" else "auto")
            box.setToolTip(BOXES[key][1])
            box.setMinimumWidth(46)
            items += [BOXES[key][0], box]
        choose = button("…", "Pick a calibration file", self._choose)
        choose.setFixedWidth(30)
        self.setLayout(row(*items, choose))
        self.layout().setContentsMargins(0, 0, 0, 0)

    def texts(self) -> dict[str, str]:
        return {key: box.text().strip() for key, box in self.boxes.items()}

    def set_texts(self, texts: dict[str, str]) -> None:
        for key, box in self.boxes.items():
            box.setText(texts.get(key, ""))

    def options(self) -> FitOptions:
        """Raises one of the expected errors if a box is wrong."""
        typed = {key: text for key, text in self.texts().items() if text}

        def number(key: str) -> float | None:
            return typed_number(BOXES[key][0], typed.get(key, ""))

        if not 0 <= (number("start_s") or 0) < (number("stop_s") or math.inf):
            raise LabError("The fit must start from 0 s or later, and before it stops.")
        file = typed.get("calibration")
        return FitOptions(
            rate_hz=number("rate_hz"),
            channels=typed["channels"].split(",") if "channels" in typed else None,
            start_s=number("start_s"),
            stop_s=number("stop_s"),
            fundamental_hz=number("fundamental_hz"),
            modes=parse_modes(typed["modes"]) if "modes" in typed else None,
            hum_hz=number("hum_hz"),
            calibration=calibration.load(Path(file).expanduser()) if file else None,
        )

    def _choose(self) -> None:
        if path := self._context.memory.ask_open(self, "Calibration", "Calibrations (*.json)"):
            self.boxes["calibration"].setText(str(path))
