"""The settings with which a whole campaign is fitted, for as long as it is open."""

from collections.abc import Callable

from PyQt6.QtWidgets import QDialog, QWidget

from labapp.errors import EXPECTED, describe
from labapp.gui.context import Context
from labapp.gui.forms.options import ConditionsForm, OptionsForm
from labapp.gui.note import Note
from labapp.gui.views.open_campaign import FitSettings
from labapp.gui.widgets import button, column, group, on_enter, row
from labapp.pipeline.conditions import Restatement, stated
from labapp.pipeline.options import FitOptions
from labapp.settings.rig import load_rig


class FitSettingsDialog(QDialog):
    def __init__(
        self, parent: QWidget, context: Context, use: Callable[[FitSettings], None]
    ) -> None:
        super().__init__(parent)
        self._use = use
        self.setWindowTitle("Fit settings")
        self.form = OptionsForm(context, "campaign")
        self.conditions, self.verdict = ConditionsForm(context, "as the runs have it"), Note(3)
        self.refit = button("Refit all", "Fit every run with these settings", self._refit)
        clear = button("Clear", "Empty every box", self.clear)
        buttons = row(clear, None, self.refit, button("Cancel", "Change nothing", self.reject))
        parts = (group("Each run", column(self.form)), group("The models", column(self.conditions)))
        self.setLayout(column(*parts, self.verdict, buttons))
        self.setMinimumWidth(520)
        on_enter(self.refit, *parts)
        self.clear()

    def clear(self) -> None:
        self.form.show_options(FitOptions())
        self.conditions.clear()
        self.verdict.say(
            "These hold until another campaign is opened. A run's kept refit comes first."
        )

    def _refit(self) -> None:
        try:
            rig, gas, kelvins = self.conditions.conditions()
            fields = stated(gas=gas, temperature_k=kelvins)
            settings = FitSettings(
                self.form.options(), Restatement(load_rig(rig) if rig else None, fields)
            )
        except EXPECTED as error:
            return self.verdict.explain(describe(error), "danger")
        self.verdict.say("")
        self.accept()
        self._use(settings)
