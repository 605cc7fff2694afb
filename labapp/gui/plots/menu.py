"""The menu that every plot has."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from PyQt6.QtWidgets import QMenu

from labapp.gui.context import Context
from labapp.gui.plots import export

if TYPE_CHECKING:
    from labapp.gui.plots.plot import Plot


def tools_menu(plot: "Plot", context: Context) -> QMenu:
    def switch(text: str, on: bool, action: Callable[[bool], None]) -> None:
        item = menu.addAction(text)
        item.setCheckable(True)
        item.setChecked(on)
        item.toggled.connect(action)

    def send(to: Callable[[Context, Any], None], what: Callable[[], Any]) -> None:
        with context.messages.reporting():
            to(context, what())

    menu = QMenu(plot)
    menu.addAction("Show everything", plot.show_everything)
    switch("Cursors", not plot.cursors[0].is_empty, plot.show_cursors)
    for which, name in enumerate("xy"):
        switch(f"Logarithmic {name}", plot.scales[which].log, partial(plot.set_log, which))
    menu.addSeparator()
    menu.addAction("Copy the picture", partial(send, export.copy_picture, plot.picture))
    menu.addAction("Save the picture…", partial(send, export.save_picture, plot.picture))
    menu.addAction("Copy the data", partial(send, export.copy_data, plot.columns))
    menu.addAction("Save the data…", partial(send, export.save_data, plot.columns))
    return menu
