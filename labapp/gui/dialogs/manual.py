"""The manual, which is installed with labapp, so that it needs no network."""

import re
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QDesktopServices, QImage
from PyQt6.QtWidgets import QComboBox, QDialog, QTextBrowser, QWidget

import labapp
from labapp.errors import LabError
from labapp.gui.widgets import column, row

FIRST_PAGE = "window.md"
BESIDE_A_PICTURE_PX = 40  # for the margins and the scroll bar


def manual_folder() -> Path:
    """In an installed package, or else in the clone that it runs from."""
    package = Path(labapp.__file__).parent
    for folder in (package / "manual", package.parent / "docs"):
        if (folder / FIRST_PAGE).is_file():
            return folder
    raise LabError("The manual is missing. Install labapp again.")


class _Page(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl) -> Any:
        if not name.path().endswith(".png"):
            return super().loadResource(kind, name)
        image = QImage(str(manual_folder() / "images" / name.fileName()))
        width = min(image.width(), self.width() - BESIDE_A_PICTURE_PX)
        return image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)


class ManualDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        self._folder = manual_folder()
        super().__init__(parent)
        self.setWindowTitle("The manual")
        self.pages, self.page = QComboBox(), _Page()
        for path in sorted(self._folder.glob("*.md"), key=lambda path: path.name != FIRST_PAGE):
            self.pages.addItem(self._text_of(path.name).partition("\n")[0].lstrip("# "), path.name)
        self.page.setOpenLinks(False)
        self.page.anchorClicked.connect(self.follow)
        self.pages.currentIndexChanged.connect(self._turn)
        self.setLayout(column(row("Page", self.pages, None), self.page))
        self.resize(900, 600)
        self.show()
        self._turn()

    def follow(self, link: QUrl) -> None:
        if not link.isRelative():
            QDesktopServices.openUrl(link)
            return
        if (place := self.pages.findData(link.fileName())) >= 0:
            self.pages.setCurrentIndex(place)
        document = self.page.document()
        for block in map(document.findBlockByNumber, range(document.blockCount())):
            if block.blockFormat().headingLevel() and _anchor(block.text()) == link.fragment():
                top = document.documentLayout().blockBoundingRect(block).top()
                self.page.verticalScrollBar().setValue(round(top))

    def _turn(self) -> None:
        self.page.setMarkdown(self._text_of(self.pages.currentData()))

    def _text_of(self, name: str) -> str:
        return (self._folder / name).read_text(encoding="utf-8")


def _anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.casefold()).replace(" ", "-")
