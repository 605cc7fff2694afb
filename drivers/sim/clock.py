"""The simulator's own time."""

from datetime import UTC, datetime, timedelta

from drivers.clock import SystemClock


class SimClock:
    """Runs at `speed` times real time or, with a speed of None, only as it is slept through."""

    def __init__(self, speed: float | None = None) -> None:
        self.speed = speed
        self._real = SystemClock()
        self._origin, self._origin_utc = self._real.seconds(), datetime.now(UTC)
        self._skipped = 0.0

    def seconds(self) -> float:
        return self._skipped + (self.speed or 0.0) * (self._real.seconds() - self._origin)

    def utc(self) -> datetime:
        return self._origin_utc + timedelta(seconds=self.seconds())

    def sleep(self, seconds: float) -> None:
        if self.speed:
            self._real.sleep(seconds / self.speed)
        else:
            self.skip(seconds)

    def skip(self, seconds: float) -> None:
        self._skipped += seconds
