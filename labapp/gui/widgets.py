"""Short ways to make the usual widgets. Text in them is always plain, never markup."""

from collections.abc import Callable, Iterable
from html import escape

from PyQt6.QtCore import QLocale, Qt
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QBoxLayout,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QGroupBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QScrollArea,
    QSplitter,
    QTabWidget,
    QTextEdit,
    QVBoxLayout,
    QWidget,
)

Item = QWidget | QLayout | str | None  # a string is a label, and None a stretch


def label(text: str = "", *, wrap: bool = False, bold: bool = False) -> QLabel:
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap)
    font = made.font()
    font.setBold(bold)
    made.setFont(font)
    return made


def tooltip(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def decimal_point() -> str:
    """This computer's, which is what its spreadsheet expects of text that is pasted in."""
    return QLocale.system().decimalPoint()


def button(
    text: str, tip: str, action: Callable[[], object], shortcut: str = "", widest: str = ""
) -> QPushButton:
    """`widest` is a longer text that it may be given later, for which it keeps the room."""
    made = QPushButton(widest or text)
    if widest:
        made.setFixedWidth(made.sizeHint().width())
        made.setText(text)
    made.setToolTip(tooltip(f"{tip} ({shortcut})" if shortcut else tip))
    if shortcut:  # Qt's own would wait 0.1 s before it clicks, and a STOP could come between
        on_key(shortcut, made, made.click).setContext(Qt.ShortcutContext.WindowShortcut)
    made.setAutoDefault(False)
    # Or, when a click disables it, the focus would fall into the next box and select its text.
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.pressed.connect(_leave_text_box)
    made.clicked.connect(lambda: action())
    return made


def number(
    value: float, low: float, high: float, unit: str, tip: str, decimals: int = 1
) -> QDoubleSpinBox:
    made = QDoubleSpinBox()
    made.setLocale(QLocale.c())
    made.setDecimals(decimals)
    made.setRange(low, high)
    made.setValue(value)
    made.setSuffix(f" {unit}" if unit else "")
    made.setToolTip(tooltip(tip))
    return made


def row(*items: Item) -> QBoxLayout:
    return _filled(QHBoxLayout(), items)


def column(*items: Item, stretch: QWidget | QLayout | None = None) -> QBoxLayout:
    """`stretch` is the item that takes the spare room."""
    layout = _filled(QVBoxLayout(), items)
    if stretch is not None:
        layout.setStretchFactor(stretch, 1)
    return layout


def panel(layout: QLayout) -> QWidget:
    made = QWidget()
    layout.setContentsMargins(0, 0, 0, 0)
    made.setLayout(layout)
    return made


def split(name: str, *parts: tuple[QWidget, int], vertical: bool = False) -> QSplitter:
    """Widgets with their shares of the room. The window remembers the shares by `name`."""
    made = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    made.setObjectName(name)
    made.setChildrenCollapsible(False)
    for widget, _ in parts:
        made.addWidget(widget)
    made.setSizes([1000 * share for _, share in parts])
    return made


def group(title: str, layout: QLayout) -> QGroupBox:
    made = QGroupBox(title)
    made.setLayout(layout)
    return made


def rows(boxes: dict[str, QWidget], name_width: int = 15) -> QFormLayout:
    """Each box after its name. `name_width` is in digits, so that several such forms line up."""
    form = QFormLayout()
    for name, box in boxes.items():
        named = label(name)
        named.setMinimumWidth(name_width * named.fontMetrics().horizontalAdvance("0"))
        form.addRow(named, box)
    return form


def tabs(pages: dict[str, QWidget]) -> QTabWidget:
    made = QTabWidget()
    made.setDocumentMode(True)
    for name, page in pages.items():
        made.addTab(page, name)
    return made


def scrolling(page: QWidget) -> QScrollArea:
    made = QScrollArea()
    made.setWidget(page)
    made.setWidgetResizable(True)
    made.setFrameShape(QScrollArea.Shape.NoFrame)
    return made


def on_enter(action: QPushButton, *places: QWidget) -> None:
    """Enter, in any of these or in what they hold, presses that button."""
    for place in places:
        for key in ("Return", "Enter"):
            on_key(key, place, action.click)


def on_key(key: str, place: QWidget, action: Callable[[], object]) -> QShortcut:
    shortcut = QShortcut(QKeySequence(key), place)
    shortcut.setContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
    shortcut.setAutoRepeat(False)
    shortcut.activated.connect(action)
    return shortcut


def is_text_box(widget: QWidget | None) -> bool:
    if isinstance(widget, QComboBox):
        return widget.isEditable()
    return isinstance(widget, QLineEdit | QAbstractSpinBox | QTextEdit | QPlainTextEdit)


def _leave_text_box() -> None:
    """The typing is over, so Esc is STOP again."""
    if is_text_box(box := QApplication.focusWidget()):
        box.clearFocus()


def _filled(layout: QBoxLayout, items: Iterable[Item]) -> QBoxLayout:
    for item in items:
        if item is None:
            layout.addStretch()
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(label(item) if isinstance(item, str) else item)
    return layout
