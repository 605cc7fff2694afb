"""The real clock."""

import time
from datetime import UTC, datetime


class SystemClock:
    def seconds(self) -> float:
        return time.monotonic()

    def utc(self) -> datetime:
        return datetime.now(UTC)

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
