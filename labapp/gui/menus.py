"""The menu bar."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtGui import QAction, QActionGroup
from PyQt6.QtWidgets import QMenu

from labapp.gui.theme import THEMES

if TYPE_CHECKING:
    from labapp.gui.window import MainWindow


def make_menus(window: "MainWindow") -> dict[str, QMenu]:
    menus = {name: QMenu(f"&{name}", window) for name in ("File", "Rig", "View", "Help")}
    for menu in menus.values():
        window.menuBar().addMenu(menu)
    menus["recent"] = _fill_file_menu(menus["File"], window)
    rig, help_menu = menus["Rig"], menus["Help"]
    _add(rig, "&Settings…", lambda: window.edit_rig(window.header.rigs.currentData()), "Ctrl+,")
    _add(rig, "&New rig file…", partial(window.edit_rig, None))
    _add(rig, "&Open rig file…", window.choose_rig)
    _add(rig, "S&top\tEsc", window.session.stop)  # StopGuard has the key
    _fill_view_menu(menus["View"], window)
    _add(help_menu, "&Manual", window.show_manual, "F1")
    _add(help_menu, "&About labapp", window.show_version)
    return menus


def _fill_file_menu(menu: QMenu, window: "MainWindow") -> QMenu:
    """Returns the menu of recent campaigns."""

    def list_recent() -> None:
        recent.clear()
        for folder in window.memory.recent("campaigns"):
            _add(recent, folder.replace("&", "&&"), partial(window.open_campaign, Path(folder)))

    _add(menu, "&Open campaign…", window.choose_campaign, "Ctrl+O")
    recent = QMenu("Open &recent", menu)
    recent.aboutToShow.connect(list_recent)
    menu.addMenu(recent)
    _add(menu, "Open one run or re&cording…", window.choose_record, "Ctrl+Shift+O")
    _add(menu, "&Import recordings…", window.choose_recordings)
    _add(menu, "&Export the report…", window.export, "Ctrl+E")
    _add(menu, "&Quit", window.close, "Ctrl+Q")
    return recent


def _fill_view_menu(menu: QMenu, window: "MainWindow") -> None:
    for k in range(window.views.count()):
        name = window.views.tabText(k).split()[-1]
        _add(menu, name, partial(window.views.setCurrentIndex, k), f"Ctrl+{k + 1}")
    menu.addSeparator()
    window.log.toggleViewAction().setShortcut("Ctrl+L")
    menu.addAction(window.log.toggleViewAction())
    menu.addSeparator()
    themes = QActionGroup(window)
    for theme in THEMES:
        action = _add(menu, f"{theme} theme", partial(window.set_theme, theme))
        action.setCheckable(True)
        action.setChecked(theme == window.memory.text("theme", THEMES[0]))
        themes.addAction(action)


def _add(menu: QMenu, text: str, call: Callable[[], object], shortcut: str = "") -> QAction:
    action = QAction(text, menu)
    action.setShortcut(shortcut)
    action.triggered.connect(lambda: call())
    menu.addAction(action)
    return action
