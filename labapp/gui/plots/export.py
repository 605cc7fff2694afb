"""Copying or saving a plot's picture, or the numbers of the series that are shown."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QBuffer, Qt
from PyQt6.QtGui import QColor, QImage, QPainter
from PyQt6.QtWidgets import QApplication, QWidget

from labapp.errors import LabError
from labapp.gui.context import Context
from labapp.gui.theme import BADGES
from labapp.gui.widgets import decimal_point
from labapp.report.tables.spreadsheet import Columns, columns_text
from labapp.storage.files import write_whole

SIMULATED = "SIMULATED"


def picture_of(widget: QWidget, simulated: bool) -> QImage:
    image = widget.grab().toImage()
    if simulated:  # away from the window, nothing else would say so
        with QPainter(image) as painter:
            corner = Qt.AlignmentFlag.AlignBottom | Qt.AlignmentFlag.AlignRight
            area = painter.boundingRect(widget.rect(), corner.value, f" {SIMULATED} ")
            background, text = map(QColor, BADGES["simulated"])
            painter.fillRect(area, background)
            painter.setPen(text)
            painter.drawText(area, corner.value, f" {SIMULATED} ")
    return image


def copy_picture(context: Context, image: QImage) -> None:
    QApplication.clipboard().setImage(image)
    context.messages.say("The picture is copied")


def save_picture(context: Context, image: QImage) -> None:
    def save(path: Path) -> None:
        buffer = QBuffer()
        if not image.save(buffer, path.suffix[1:]):
            raise LabError(f"A picture cannot be saved as {path.suffix}. End its name in .png.")
        write_whole(path, buffer.data().data())
        context.messages.say(f"Saved {path}")

    context.files.save("Save the picture", save, "plot.png")


def copy_data(context: Context, columns: Columns) -> None:
    def done(text: str) -> None:
        QApplication.clipboard().setText(text)
        context.messages.say("The data are copied")

    decimal = decimal_point()
    _export(context, lambda: columns_text(columns, "\t", decimal), done)


def save_data(context: Context, columns: Columns) -> None:
    def save(path: Path) -> None:
        def work() -> str:
            write_whole(path, columns_text(columns, ",").encode("utf-8-sig", "replace"))
            return f"Saved {path}"

        _export(context, work, context.messages.say)

    context.files.save("Save the data", save, "plot.csv")


def _export(context: Context, work: Callable[[], str], done: Callable[[str], None]) -> None:
    messages = context.messages
    context.exports.run(
        work, done, lambda error: messages.error(LabError(messages.harmless(error)))
    )
