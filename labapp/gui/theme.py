"""Light and dark, and the colours of badges and series that read well in both."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication, QWidget

from labapp.report.colours import BLUE, COLOURS, GREEN, GREY, ORANGE, PINK, RED

THEMES = ("System", "Light", "Dark")
Role = QPalette.ColorRole
# Background and text. A badge's words always say what its colour does.
BADGES = {
    "good": ("#00785a", "white"),
    "notice": ("#F0E442", "black"),
    "simulated": ("#E69F00", "black"),
    "danger": ("#b83c00", "white"),
}
# The report's colours are for white paper. These keep their hues, and stand out from each ground.
ON_DARK = {
    BLUE: "#3d9bff",
    RED: "#ff7a33",
    GREEN: "#1fc796",
    COLOURS[5]: "#a5ecf5",
    GREY: "#a0a0a0",
}
ON_LIGHT = {ORANGE: "#c28500", PINK: "#c4629a", COLOURS[5]: "#2f9fbf", GREY: "#777777"}


def apply_theme(name: str) -> None:
    system_is_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    dark = name == "Dark" or (name == "System" and system_is_dark)
    window, base, stripe, text, faint = (
        ("#2d2f31", "#1b1c1e", "#26282a", "#e8e8e8", "#a0a0a0")
        if dark
        else ("#f0f0f0", "#fff", "#f5f5f5", "#111", "#6b6b6b")
    )
    palette = QPalette(QColor("#3a3d40" if dark else window), QColor(window))
    colours = {Role.Base: base, Role.AlternateBase: stripe, Role.PlaceholderText: faint}
    colours |= {Role.Highlight: BLUE, Role.HighlightedText: "#fff"}
    colours |= {Role.Link: ON_DARK[BLUE] if dark else BLUE}
    colours |= {Role.ToolTipBase: base, Role.ToolTipText: text}
    for role, colour in colours.items():
        palette.setColor(role, QColor(colour))
    for role in (Role.Text, Role.WindowText, Role.ButtonText):
        palette.setColor(role, QColor(text))
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(faint))
    if QApplication.style().name() != "fusion":  # the native styles ignore a palette
        QApplication.setStyle("Fusion")
    QApplication.setPalette(palette)
    palette.setColor(Role.Base, QColor("#70757a" if dark else base))  # or an empty box is lost
    QApplication.setPalette(palette, "QCheckBox")


def legible(colour: str) -> QColor:
    """One of the report's colours, as the present theme needs it."""
    is_dark = QApplication.palette().base().color().lightnessF() < 0.5
    return QColor((ON_DARK if is_dark else ON_LIGHT).get(colour, colour))


def badge(widget: QWidget, kind: str) -> None:
    """Only its colours change, and never its size. A kind that is not in BADGES is plain."""
    palette = QPalette()
    if kind in BADGES:
        for role, colour in zip((Role.Window, Role.WindowText), BADGES[kind], strict=True):
            palette.setColor(role, QColor(colour))
    widget.setPalette(palette)
    widget.setAutoFillBackground(kind in BADGES)
