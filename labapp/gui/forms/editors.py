"""The boxes of a form. Each holds text, as a line edit does, where none stands for the default."""

from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import QCheckBox, QComboBox, QLineEdit

from labapp.gui.threads import Signal
from labapp.settings.labels import CHOICES

NOTHING = "not set"


class _Combo(QComboBox):
    textChanged = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        event.ignore()  # scrolling through a form must not change it


class Choice(_Combo):
    def __init__(self, choices: list[str]) -> None:
        super().__init__()
        self._choices, self._text, self._default = choices, "", ""
        self.activated.connect(lambda: self.setText(self.currentData()))

    def text(self) -> str:
        return self._text

    def setText(self, text: str) -> None:
        changed, self._text = text != self._text, text
        self._list()
        if changed:
            self.textChanged.emit(text)

    def setPlaceholderText(self, default: str | None) -> None:
        self._default = default or ""
        self._list()

    def _list(self) -> None:
        """A value that the file has wrong is listed too, so that it can be seen."""
        shown = self._text or self._default
        self.clear()
        for value in dict.fromkeys([self._default, *self._choices, shown]):
            self.addItem(CHOICES.get(value, value or NOTHING), value)
        self.setCurrentIndex(self.findData(shown))


class Suggestions(_Combo):
    """Anything may be typed, and the list has what was found."""

    def __init__(self) -> None:
        super().__init__()
        self.setEditable(True)
        self.setInsertPolicy(self.InsertPolicy.NoInsert)
        self.setCompleter(None)
        self.activated.connect(lambda: self.setText(self.currentData()))
        self.editTextChanged.connect(self.textChanged)

    def text(self) -> str:
        return self.currentText()

    def setText(self, text: str) -> None:
        self.setEditText(text)

    def setPlaceholderText(self, default: str | None) -> None:
        self.lineEdit().setPlaceholderText(default)

    def suggest(self, descriptions: dict[str, str]) -> None:
        text = self.text()
        self.blockSignals(True)
        self.clear()
        for value, description in descriptions.items():
            self.addItem(description, value)
        self.setCurrentIndex(-1)
        self.setText(text)
        self.blockSignals(False)


class Switch(QCheckBox):
    """Every such setting is off unless it is set."""

    textChanged = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.toggled.connect(lambda on: self.textChanged.emit("true" if on else "false"))

    def setText(self, text: str | None) -> None:
        self.setChecked(text == "true")

    def setPlaceholderText(self, default: str) -> None:
        pass


Editor = QLineEdit | Choice | Suggestions | Switch
