"""A question that waits for its answer without holding up the window."""

from collections.abc import Callable, Mapping
from functools import partial

from PyQt6.QtWidgets import QDialog, QLineEdit, QWidget

from labapp.gui.widgets import button, column, label, on_enter, row

WIDTH_PX = 520


class Question(QDialog):
    """Each answer is a button. Cancel, or Esc, does none of them.

    With a `hint` it has a box to type in, and Enter gives the first answer. With none, Enter
    cancels, since most such questions are about losing something.
    """

    def __init__(
        self,
        parent: QWidget,
        title: str,
        text: str,
        answers: Mapping[str, Callable[[], object]],
        hint: str = "",
        refusal: str = "Cancel",
    ) -> None:
        for earlier in parent.findChildren(Question):
            if earlier.parent() is parent:
                earlier.reject()
                earlier.deleteLater()
        super().__init__(parent)
        self.setWindowTitle(title)
        self.text, self.box = label(text, wrap=True), QLineEdit()
        self.box.setPlaceholderText(hint)
        self.buttons = {
            name: button(name, name, partial(self._answer, action))
            for name, action in answers.items()
        }
        cancel = button(refusal, "Change nothing", self.reject)
        self.setLayout(column(self.text, self.box, row(None, *self.buttons.values(), cancel)))
        self.box.setVisible(bool(hint))
        self.setMinimumWidth(max(WIDTH_PX, self.minimumSizeHint().width()))
        if hint:
            on_enter(next(iter(self.buttons.values())), self.box)
        else:
            cancel.setDefault(True)
            cancel.setFocus()
        self.show()

    def _answer(self, action: Callable[[], object]) -> None:
        self.accept()
        action()
