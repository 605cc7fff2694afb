"""Text that comes and goes in a place of fixed size, so that nothing around it moves."""

from bisect import bisect_left

from PyQt6.QtCore import QRect, Qt
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QLabel, QSizePolicy

from labapp.gui.theme import badge
from labapp.gui.widgets import tooltip
from labapp.gui.wording import for_window

SIDE_PX, ABOVE_PX = 6, 2
MOST_CHARACTERS = 2000  # more than any screen has room for


class Note(QLabel):
    """What does not fit ends in "…", and the tooltip has it all."""

    def __init__(self, lines: int = 1, *, bold: bool = False, width: int | None = None) -> None:
        super().__init__()
        self._text, self.kind, self._about = "", "plain", ""
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(lines > 1)
        font = self.font()
        font.setBold(bold)
        self.setFont(font)
        self.setContentsMargins(SIDE_PX, ABOVE_PX, SIDE_PX, ABOVE_PX)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(self._height_of("\n".join("x" * lines), 100) + 2 * ABOVE_PX)
        if width:
            self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
            self.setFixedWidth(width * self.fontMetrics().horizontalAdvance("0") + 2 * SIDE_PX)

    def say(self, text: str, kind: str = "plain", about: str = "") -> None:
        """Show the text as it is. `kind` is a badge's, and `about` is for the tooltip."""
        text, kind = text[:MOST_CHARACTERS], kind if text else "plain"
        if kind != self.kind:
            self.kind = kind
            badge(self, kind)
        if (text, about) != (self._text, self._about):
            self._text, self._about = text, about
            self._fit()

    def explain(self, message: str, kind: str = "plain", about: str = "") -> None:
        """Show a message from the layers below, with the window's names for what it refers to."""
        self.say(for_window(message[:MOST_CHARACTERS]), kind, for_window(about))

    def text(self) -> str:
        return self._text

    @property
    def is_cut(self) -> bool:
        return super().text() != self._text

    def hasHeightForWidth(self) -> bool:
        return False

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        text, room = self._text, self.contentsRect()

        def overflows(count: int) -> bool:
            return self._height_of(text[:count] + "…", room.width()) > room.height()

        shown = text
        if not self.wordWrap():
            shown = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room.width())
        elif self._height_of(text, room.width()) > room.height():
            shown = text[: max(bisect_left(range(len(text)), True, key=overflows) - 1, 0)] + "…"
        super().setText(shown)
        self.setToolTip(tooltip(self._about or (text if shown != text else "")))

    def _height_of(self, text: str, width: int) -> int:
        wrap = Qt.TextFlag.TextWordWrap.value
        return self.fontMetrics().boundingRect(QRect(0, 0, width, 0), wrap, text).height()
