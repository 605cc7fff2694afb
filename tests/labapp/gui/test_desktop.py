"""Forms, dropped files, the Help menu, and the words of the window's messages."""

import ast
import re
import shutil
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import ANY

import numpy as np
from PyQt6.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent
from PyQt6.QtWidgets import QLabel, QLineEdit

import labapp
from labapp.gui.wording import for_window
from labapp.settings.rig import load_rig

ROOT = Path(__file__).parents[3]
DATA = ROOT / "tests" / "data"
# Their words reach only the terminal, or a file's comments.
NEVER_IN_THE_WINDOW = {"cluster.py", "writing.py", "one_run.py", "wording.py", "loopback.py"}


def test_the_rig_form_speaks_a_physicists_words(operator, tmp_path):
    operator.window.edit_rig("sim")
    dialog = operator.window.rig_dialog
    editors = dialog.form.editors
    assert not [one.text() for one in dialog.form.findChildren(QLabel) if "_" in one.text()]
    assert editors["string", "youngs_modulus_pa"].placeholderText() == "210"
    operator.type(editors["daq", "rate_hz"], "1")
    assert dialog.verdict.text() == "DAQ: Sample rate must be at least 2 kS/s."
    assert not dialog.save.isEnabled()
    operator.type(editors["daq", "rate_hz"], "10")
    operator.type(editors["daq", "tension", "channel"], "ai2")
    operator.type(editors["daq", "tension", "per_volt"], "20")
    operator.type(editors["string", "diameter_m"], "380")
    editors["sim", "whirling"].click()
    operator.press(editors["daq", "rate_hz"], "Return")
    operator.pick(tmp_path / "mine")
    operator.wait_for_rig()
    rig = load_rig(tmp_path / "mine.toml")
    assert (rig.daq.tension.channel, rig.string.diameter_m, rig.sim.whirling) == (
        "ai2",
        380e-6,
        True,
    )
    assert operator.window.session.rig.instruments.daq.timing.rate_hz == 10_000

    operator.window.edit_rig(str(tmp_path / "mine.toml"))
    operator.click((dialog := operator.window.rig_dialog).test)  # while that rig is connected
    operator.wait_for_rig()
    assert dialog.verdict.text() == "Every check passed." and operator.window.session.ready


def test_the_rig_form_lists_what_is_plugged_in_and_tests_it(operator, daqmx, monkeypatch):
    port = SimpleNamespace(device="COM7", description="USB Serial Port")
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [port])
    operator.window.edit_rig(None)
    dialog = operator.window.rig_dialog
    operator.until(lambda: "Dev1 (USB-6251)" in dialog.found.text())
    ports = dialog.form.editors["gauge", "resource"]
    assert (ports.itemText(0), ports.itemData(0)) == ("COM7 (USB Serial Port)", "COM7")
    dialog.form.editors["daq", "rate_hz"].setText("10")
    operator.click(dialog.test)
    operator.until(lambda: dialog.checks.rows)
    results = {name: (result, detail) for name, result, detail in dialog.checks.rows}
    assert results["DAQ"][0] == "ok" and "10000 S/s" in results["DAQ"][1]
    assert results["calibration"] == ("FAILED", ANY)
    assert "Take one with the Calibrate view" in results["calibration"][1]
    assert not daqmx.driven and daqmx.output_v == 0


def test_files_and_folders_can_be_dropped(operator, tmp_path):
    def drop(*paths):
        mime = QMimeData()
        mime.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        event = QDropEvent(
            QPointF(),
            Qt.DropAction.MoveAction | Qt.DropAction.CopyAction,
            mime,
            Qt.MouseButton.LeftButton,
            Qt.KeyboardModifier.ShiftModifier,
        )
        window.dropEvent(event)
        assert event.dropAction() == Qt.DropAction.CopyAction

    window = operator.window
    assert window.acceptDrops() and not any(b.acceptDrops() for b in window.findChildren(QLineEdit))
    drop(shutil.copytree(DATA / "campaign-v1", tmp_path / "c"))
    assert len(operator.wait_for_results().campaign.runs) == 3 and window.results.isVisible()
    drop(DATA / "run-v1.h5")
    operator.until(lambda: window.viewer.fit.result)
    drop(DATA / "sequence-v1.toml")
    assert window.sequence.form.settings() == labapp.load_sequence(DATA / "sequence-v1.toml")
    drop(DATA / "calibration-v1.json")
    assert window.calibrate.fit and window.calibrate.isVisible()
    drop(DATA / "rig-v1.toml")
    assert window.rig_dialog.isVisible() and window.session.rig is None
    (tmp_path / "old").mkdir()
    np.save(tmp_path / "old" / "a.npy", np.zeros(9))
    drop(tmp_path / "old")
    assert window.import_dialog.folder.text() == str(tmp_path / "old" / "campaign")
    drop(DATA / "rig-v1.toml", DATA / "run-v1.h5")
    assert "Drop one" in operator.problem


def test_help_leads_to_the_manual_and_the_version(operator):
    window = operator.window
    for action in window.menus["Help"].actions():
        action.trigger()
    assert labapp.__version__ in window.about.text()
    assert window.manual.page.toPlainText().startswith("The window")
    window.manual.follow(QUrl("hardware.md#the-first-day"))
    assert window.manual.pages.currentData() == "hardware.md"
    assert window.manual.page.verticalScrollBar().value() > 0


def messages_in(path):
    """Each string but the docstrings and the keys' descriptions, with 7 for whatever is put in."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    silent = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.keyword) and node.arg == "description":
            silent.add(id(node.value))
        if isinstance(node, ast.JoinedStr):
            silent |= set(map(id, node.values))
            yield "".join(p.value if isinstance(p, ast.Constant) else "7" for p in node.values)
        elif (
            isinstance(node, ast.Constant)
            and isinstance(node.value, str)
            and id(node) not in silent
        ):
            yield node.value


def test_no_message_advises_the_command_line():
    advice = re.compile(r"(?<![\w-])--[a-z]{2}|`labapp |`analyze|rig\.open")
    packages = (ROOT / name for name in ("analysis", "calibration", "drivers", "labapp"))
    paths = [path for package in packages for path in package.rglob("*.py")]
    paths = [p for p in paths if p.parent.name != "cli" and p.name not in NEVER_IN_THE_WINDOW]
    advising = [text for path in paths for text in messages_in(path) if advice.search(text)]
    assert len(advising) > 20
    assert [text for text in map(for_window, advising) if advice.search(text)] == []


def test_a_files_name_is_not_reworded():
    message = (
        '/data/max_v/a--rate_hz.csv and rate_hz.wav have no [x], but the note "a --rate 5 max_v b".'
    )
    assert for_window(message) == message
    gap = for_window("Fit one side, with --stop 2.5 or --start 25. If")
    assert gap == "Fit one side, with 2.5 in the To box or 25 in the From box. If"


def test_a_flag_gets_the_name_that_its_declaration_gives():
    assert for_window("Fit it with --series none.") == "Fit it with “Fit as: another resonator”."
    assert for_window("Use --scale dbm, or --envelope") == (
        "Use “Fit as: an envelope, in dBm”, or “Fit as: an envelope”"
    )
    assert for_window('Use --start 1e-05 --rate 2.5 or --channels "a b".') == (
        'Use 1e-05 in the From box and 2.5 in the Rate box or "a b" in the Channels box.'
    )


def test_a_users_note_is_shown_as_it_was_typed(operator, tmp_path):
    note = "Taken with --rate 5 and max_v raised, see [coil]"
    path = labapp.save_run(
        labapp.load_run(DATA / "run-v1.h5").changed(note=note), tmp_path / "a.h5"
    )
    assert operator.view(path).about.text().endswith(note)
