"""The window's frame rate, stalls and memory, on the simulated rig at 2 × 100 kS/s in real time.

python benchmarks/window.py [LIVE_SECONDS]        It needs a display; Xvfb will do.
"""

import sys
import tempfile
import time
from itertools import count
from pathlib import Path

import numpy as np
import platformdirs
from common import cached_campaign, memory_mb
from PyQt6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer
from PyQt6.QtWidgets import QApplication

import labapp
from labapp.gui.app import guarding
from labapp.gui.window import MainWindow

LONG_RECORD_S = 100  # 1e7 samples of each channel
WHEEL_MS = 16  # between the steps of a zoom: as fast as a screen can show them


class Paints(QObject):
    """A paint counts as a frame only if `state()` has changed since the last."""

    def __init__(self, state):
        super().__init__()
        self.count, self._state, self._painted = 0, state, None

    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint and self._state() != self._painted:
            self.count, self._painted = self.count + 1, self._state()
        return False


def watch(name, finished, plot=None, state=None):
    """Run the event loop until `finished()`. Tell the longest that it kept a timer waiting, and how
    often `plot` was painted anew."""
    loop, timer, ticks, paints = QEventLoop(), QTimer(), [time.perf_counter()], Paints(state)

    def tick():
        ticks.append(time.perf_counter())
        if len(ticks) > 20 and finished():
            loop.quit()

    if plot:
        plot.canvas.viewport().installEventFilter(paints)
    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start(5)
    loop.exec()
    timer.stop()
    seconds = ticks[-1] - ticks[0]
    frames = f", {paints.count / seconds:.1f} frames a second" if plot else ""
    print(f"{name}: {seconds:.1f} s, longest stall {1e3 * np.diff(ticks).max():.0f} ms{frames}")


def after(seconds):
    end = time.perf_counter() + seconds
    return lambda: time.perf_counter() > end


def live(window, seconds):
    memory, scope = [], window.live.scope
    for span, in_micrometres in (("20 ms", False), ("1 s", False), ("20 ms", True), ("1 s", True)):
        window.live.span.setCurrentText(span)
        window.live.micrometres.setChecked(in_micrometres)
        watch(
            f"live, {span} in {'µm' if in_micrometres else 'V'}",
            after(seconds / 4),
            scope.traces,
            lambda: scope.frames,
        )
        memory.append(memory_mb())
    print(
        f"memory at the end over that at half time: {memory[3] / memory[1]:.3f}, {memory[3]:.0f} MB"
    )


def shots(window):
    measure, worker = window.measure, window.session.worker
    window.views.setCurrentWidget(measure)
    watch("showing Measure for the first time", after(1))
    measure.drive_s.setValue(4)
    measure.shoot.click()
    orbit = (measure.scope.orbit, lambda: measure.scope.frames)
    watch(
        "finding a mode", lambda: worker.shot and worker.shot.acquisition.purpose == "shot", *orbit
    )
    watch("a driven shot", lambda: worker.shot.is_whole, *orbit)
    watch("saving and fitting it", lambda: measure.fit.result, *orbit)
    measure.below.setCurrentWidget(measure.sweep)
    measure.sweep.start.click()
    watch("waiting for rest", lambda: worker.sweep)
    watch("a sweep", lambda: not window.session.doing, *orbit)

    sequence = window.sequence
    window.views.setCurrentWidget(sequence)
    for key, text in {"pressures": "1 atm", "modes": "1-2", "record_s": "3"}.items():
        sequence.form.editors[key,].setText(text)
    sequence.start.click()
    watch("a sequence of four shots", lambda: not (window.session.doing or sequence.working))


def zoom(name, plot, whole, narrowest):
    """In to the narrowest range and out again, twice in four seconds."""

    def step():
        depth = abs(next(steps) * WHEEL_MS / 1000 % 2 - 1)
        width = whole * (narrowest / whole) ** (1 - depth)
        plot.set_range(0, (whole - width) / 3, (whole - width) / 3 + width)

    timer, steps = QTimer(), count()
    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(step)
    timer.start(WHEEL_MS)
    watch(f"zooming its {name}", after(4), plot, lambda: plot.range_of(0))
    timer.stop()


def long_record(window, path):
    viewer = window.viewer
    viewer.show_file(path)
    watch("opening and fitting 1e7 × 2 samples", lambda: not viewer.working)
    zoom("trace", viewer.trace, LONG_RECORD_S, 1e-3)
    zoom("spectrum", viewer.spectrum, 50e3, 1.0)
    viewer.below.setCurrentWidget(viewer.spectrogram)
    watch("its spectrogram", lambda: not viewer.spectrogram.image.is_empty)
    zoom("spectrogram", viewer.spectrogram, LONG_RECORD_S, 0.1)
    viewer.close()


def large_campaign(window, folder):
    results = window.results
    window.open_campaign(folder)
    watch("opening 3,000 cached runs", lambda: not results.working)
    assert len(results.runs.rows) == 3000
    results.pages.which.setCurrentIndex(2)
    results.filter.setText("1-3")
    watch("another chart of them, filtered", lambda: not results.working)


def main(scratch, live_s):
    campaign = cached_campaign(scratch / "campaign", 3000)
    with labapp.open_rig("sim") as rig:
        record = labapp.save_run(rig.ring_down(1, record_s=LONG_RECORD_S), scratch / "long.h5")
    platformdirs.user_config_path = platformdirs.user_documents_path = lambda *_: scratch
    window = MainWindow()
    with guarding(window):
        window.show()
        watch("starting", after(1))
        window.header.connect_to("sim")
        watch("connecting", lambda: window.live.scope.frames > 30)
        live(window, live_s)
        shots(window)
        long_record(window, record)
        large_campaign(window, campaign)


if __name__ == "__main__":
    application = QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), float(sys.argv[1]) if sys.argv[1:] else 300)
