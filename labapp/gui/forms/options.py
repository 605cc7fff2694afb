"""The settings of a fit, as boxes. An empty one is found from the record."""

import math
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QWidget

from analysis.physics import GASES
from labapp.errors import LabError, reworded
from labapp.gui.context import Context
from labapp.gui.dialogs.files import ANY
from labapp.gui.widgets import button, row, rows
from labapp.pipeline.options import FitOptions, offered_in
from labapp.settings.labels import CHOICES
from labapp.settings.option import SWITCH, Option, Use, typed_number

AUTOMATIC = "automatic"  # The first entry of a menu sets none of its options.
ROW_SPACING_PX = 3  # With more, the row would not fit on a laptop's screen.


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
    """A control for each option that is offered for a use: in a row, or one beneath another."""

    def __init__(self, context: Context, use: Use, in_a_row: bool = False) -> None:
        super().__init__()
        self._offered, self._shown = offered_in(use), FitOptions()
        self.boxes: dict[str, QLineEdit] = {}  # These two are by the name of the option,
        self.switches: dict[str, QCheckBox] = {}
        self.menus: dict[str, QComboBox] = {}  # and this is by the label that options share.
        labelled = {}
        for name, option in self._offered.items():
            control = self._control_for(context, name, option)
            control.setToolTip(f"{control.toolTip()}\n{option.help}".strip())
            labelled[f"{option.label} ({option.unit})" if option.unit else option.label] = control
        if in_a_row:
            self.setLayout(row(*(x for pair in labelled.items() for x in pair)))
            self.layout().setSpacing(ROW_SPACING_PX)
        else:
            self.setLayout(rows(labelled))
        self.layout().setContentsMargins(0, 0, 0, 0)

    def _control_for(self, context: Context, name: str, option: Option) -> QWidget:
        if option.choices:
            if option.label not in self.menus:
                self.menus[option.label] = _new_menu()
            for value, words in option.choices.items():
                self.menus[option.label].addItem(words, {name: value})
            return self.menus[option.label]
        if option.kind is SWITCH:
            self.switches[name] = QCheckBox()
            return self.switches[name]
        if option.kind.typed_as is Path:
            file_box = FileBox(context, option.label, "auto", f"{option.label}s (*.json)")
            self.boxes[name] = file_box.edit
            return file_box
        box = self.boxes[name] = QLineEdit()
        box.setPlaceholderText("auto")
        box.setMinimumWidth(46)
        return box

    def show_options(self, options: FitOptions) -> None:
        self._shown = options
        for menu in self.menus.values():
            menu.setCurrentText(AUTOMATIC)
        for name, option in self._offered.items():
            value = getattr(options, name)
            if name in self.boxes:
                self.boxes[name].setText("" if value is None else option.kind.show(value))
            elif name in self.switches:
                self.switches[name].setChecked(bool(value))
            elif value in option.choices:  # Of a menu's options, the last that is set is shown.
                self.menus[option.label].setCurrentText(option.choices[value])

    def options(self) -> FitOptions:
        """Return what the controls say, or raise one of the expected errors if a box is wrong."""
        values = {name: self._typed(name) for name in self.boxes}
        values |= {name: switch.isChecked() or None for name, switch in self.switches.items()}
        for menu in self.menus.values():
            values |= menu.currentData()
        options = FitOptions(**values)
        stop_s = math.inf if options.stop_s is None else options.stop_s
        if not 0 <= (options.start_s or 0) < stop_s:
            raise LabError("The fit must start from 0 s or later, and before it stops.")
        return options

    def _typed(self, name: str) -> Any:
        """Return the value in an option's box, or None if that is empty."""
        option, text = self._offered[name], self.boxes[name].text().strip()
        shown = getattr(self._shown, name)
        if shown is not None and text == option.kind.show(shown):
            return shown  # A calibration could not be read back from its text.
        try:
            return option.kind.parse(text) if text else None
        except LabError as error:
            raise reworded(error, before=f"{option.label}:") from None


def _new_menu() -> QComboBox:
    menu = QComboBox()
    menu.addItem(AUTOMATIC, {})
    menu.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    menu.setMinimumContentsLength(13)
    return menu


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
        text = self.temperature.text().strip()
        try:
            kelvins = typed_number(text) if text else None
        except LabError as error:
            raise reworded(error, before="Temperature:") from None
        return self.rig.text(), self.gas.currentData(), kelvins

    def clear(self) -> None:
        self.rig.edit.clear()
        self.gas.setCurrentIndex(0)
        self.temperature.clear()
