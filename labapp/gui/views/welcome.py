"""The first screen, while no rig is connected: the three ways in."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QPushButton, QWidget

from labapp.gui.widgets import button, column, group, label, row

CARD_PX = (300, 250)
Actions = dict[str, Callable[[], object]]


class Welcome(QWidget):
    def __init__(self, simulated: Actions, real: Actions, data: Actions) -> None:
        super().__init__()
        self.buttons: dict[str, QPushButton] = {}
        cards = (
            self._card(
                "The simulated rig",
                "Try everything with no hardware: a string, its coil, the detectors and a pump.",
                simulated,
            ),
            self._card(
                "A real rig",
                "Say which DAQ, gauge and wire it has, test them, and connect.",
                real,
            ),
            self._card(
                "Data",
                "Look at runs, or at recordings from any other program. You can also drop files "
                "and folders on this window.",
                data,
            ),
        )
        title = label("No rig is connected. Where would you like to begin?", bold=True)
        title.setAlignment(Qt.AlignmentFlag.AlignCenter)
        layout = column(None, title, row(None, *cards, None), None)
        layout.setSpacing(24)
        self.setLayout(layout)

    def _card(self, title: str, text: str, actions: Actions) -> QWidget:
        made = {name: button(name, text, action) for name, action in actions.items()}
        self.buttons |= made
        for one in made.values():
            one.setMinimumHeight(34)
        card = group(
            "", column(label(title, bold=True), label(text, wrap=True), None, *made.values())
        )
        card.setMinimumSize(*CARD_PX)
        card.setMaximumWidth(CARD_PX[0])
        return card
