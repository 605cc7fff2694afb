"""The window counts a copy once, and says what importing again has done."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import labapp
from labapp.storage.exclusions import load_exclusions
from tests import records

pytestmark = pytest.mark.slow
DATA = Path(__file__).parents[2] / "data"


def test_a_copy_has_no_row_and_shares_the_exclusion(operator, tmp_path):
    folder = shutil.copytree(DATA / "campaign-v1", tmp_path / "c")
    view = operator.go_to(operator.window.results)
    view.open(folder)
    operator.wait_for_results()
    original = min(folder.glob("*.h5"))
    view.campaign.add_run(shutil.copy(original, folder / "0.h5"))
    operator.wait_for_results()
    assert len(view.runs.shown) == 3 and "0.h5" in operator.problem
    view.runs.choose(0)
    operator.click(view.exclude)
    operator.click(view.question.buttons["Exclude"])
    assert len(operator.wait_for_results().points) == 2
    assert load_exclusions(folder).keys() == {original.name, "0.h5"}
    assert operator.window.messages.log.toPlainText().count("These are copies") == 1


def test_the_import_dialog_names_another_option(operator, tmp_path):
    path = tmp_path / "a.npz"
    np.savez(path, fs=2000, v=records.ring_down([1, 2], rate=2000, seconds=3))
    labapp.import_files([path], tmp_path / "campaign", pressure="8 mbar")
    operator.window.import_recordings([path])
    dialog = operator.window.import_dialog
    dialog.pressure.setText("8 mbar")
    dialog.form.boxes["stop_s"].setText("2")
    operator.click(dialog.start)
    operator.until(lambda: "another stop" in dialog.verdict.text())
    assert not dialog.verdict.is_cut
    dialog.form.boxes["stop_s"].clear()
    operator.click(dialog.start)
    operator.until(lambda: not dialog.isVisible())
    operator.wait_for_results()
    assert "a.npz is there already, as a.h5" in operator.window.messages.log.toPlainText()
