"""Where no window can open, the command says why, and Qt never gets the chance to abort."""

import sys

import pytest

from labapp import display

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="others always have a display")


@pytest.fixture
def no_display(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("arguments", [(), ("gui",)])
def test_no_display(labapp, no_display, arguments):
    labapp(*arguments).refused("no display", "xvfb")
    assert not display.has_screen()


def test_a_missing_library(labapp, monkeypatch):
    monkeypatch.setattr(display, "_loads", lambda library: "EGL" not in library)
    labapp("gui").refused("apt install libegl1")


def test_a_platform_that_makes_qt_abort(labapp, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "nonesuch")
    labapp("gui").refused("The window cannot open")


def test_bad_arguments_are_told_before_the_window_opens(labapp, tmp_path):
    labapp("gui", tmp_path / "nowhere").refused("does not exist")
    labapp("gui", "--rig", tmp_path / "rig.toml").refused("does not exist")
