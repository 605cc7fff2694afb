"""Light and dark, and the coloured badges that read the same in both."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication, QWidget

THEMES = ("System", "Light", "Dark")
Role = QPalette.ColorRole
# Background and text. A badge's words always say what its colour does.
BADGES = {
    "plain": "",
    "good": "background: #00785a; color: white;",
    "notice": "background: #F0E442; color: black;",
    "simulated": "background: #E69F00; color: black;",
    "danger": "background: #b83c00; color: white;",
}


def apply_theme(name: str) -> None:
    system_is_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    dark = name == "Dark" or (name == "System" and system_is_dark)
    window, base, stripe, text = (
        ("#2d2f31", "#1b1c1e", "#26282a", "#e8e8e8")
        if dark
        else ("#f0f0f0", "#fff", "#f5f5f5", "#111")
    )
    palette = QPalette(QColor("#3c3f42" if dark else window), QColor(window))
    colours = {Role.Base: base, Role.AlternateBase: stripe, Role.PlaceholderText: "#8c8c8c"}
    colours |= {Role.Highlight: "#0072B2", Role.HighlightedText: "#fff"}
    for role, colour in colours.items():
        palette.setColor(role, QColor(colour))
    for role in (Role.Text, Role.WindowText, Role.ButtonText):
        palette.setColor(role, QColor(text))
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor("#a8a8a8" if dark else "#777"))
    if QApplication.style().name() != "fusion":  # the native styles ignore a palette
        QApplication.setStyle("Fusion")
    QApplication.setPalette(palette)


def badge(widget: QWidget, kind: str) -> None:
    rule = BADGES[kind] and f"QLabel {{ {BADGES[kind]} border-radius: 4px; padding: 4px 8px; }}"
    if widget.styleSheet() != rule:
        widget.setStyleSheet(rule)
