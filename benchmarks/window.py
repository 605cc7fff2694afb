"""The window's frame rate, stalls and memory, on the simulated rig at 2 × 100 kS/s in real time.

python benchmarks/window.py [LIVE_SECONDS]        It needs a display; Xvfb will do.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import platformdirs
from common import cached_campaign, memory_mb
from PyQt6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer
from PyQt6.QtWidgets import QApplication

from labapp.gui.app import guarding
from labapp.gui.window import MainWindow


class Paints(QObject):
    count = 0

    def eventFilter(self, watched, event):
        self.count += event.type() == QEvent.Type.Paint
        return False


def watch(name, finished):
    """Run the event loop until `finished()`, and tell the longest that it kept a timer waiting."""
    loop, timer, ticks = QEventLoop(), QTimer(), [time.perf_counter()]

    def tick():
        ticks.append(time.perf_counter())
        if len(ticks) > 20 and finished():
            loop.quit()

    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start(5)
    loop.exec()
    timer.stop()
    print(
        f"{name}: {ticks[-1] - ticks[0]:.1f} s, longest stall {1e3 * np.diff(ticks).max():.0f} ms"
    )
    return ticks[-1] - ticks[0]


def after(seconds):
    end = time.perf_counter() + seconds
    return lambda: time.perf_counter() > end


def main(scratch, live_s):
    campaign = cached_campaign(scratch / "campaign", 3000)
    platformdirs.user_config_path = platformdirs.user_documents_path = lambda *_: scratch
    window, paints = MainWindow(), Paints()
    with guarding(window):
        window.show()
        watch("starting", after(1))
        window.header.connect_to("sim")
        watch("connecting", lambda: window.live.frames > 30)
        window.live.traces.viewport().installEventFilter(paints)
        memory = []
        for span in ("20 ms", "1 s", "20 ms", "1 s"):
            window.live.span.setCurrentText(span)
            paints.count = 0
            elapsed = watch(f"live, showing {span}", after(live_s / 4))
            memory.append(memory_mb())
            print(f"    {paints.count / elapsed:.1f} frames painted a second, {memory[-1]:.0f} MB")
        print(f"memory at the end over that at half time: {memory[3] / memory[1]:.3f}")

        window.views.setCurrentWidget(window.measure)
        window.measure.shoot.click()
        watch("finding a mode, a shot and its fit", lambda: window.measure.fit.result)
        window.open_campaign(campaign)
        watch("opening 3,000 cached runs", lambda: window.results.overview)
        assert len(window.results.pages.chart.dots.data) == 3000
        window.results.pages.tabs.setCurrentIndex(2)
        watch("another chart of them", after(1))


if __name__ == "__main__":
    application = QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), float(sys.argv[1]) if sys.argv[1:] else 300)
