"""A dial that the operator reads."""

from collections.abc import Callable

from drivers.gauges.base import possible


class ManualGauge:
    """Asks once, and keeps that answer until `forget`, so that a sequence can go on alone."""

    identity = "manual entry"

    def __init__(self, ask_pa: Callable[[], float]) -> None:
        self._ask_pa = ask_pa
        self._pressure_pa: float | None = None

    def read_pa(self) -> float:
        if self._pressure_pa is None:
            self._pressure_pa = possible(self._ask_pa(), self.identity)
        return self._pressure_pa

    @property
    def answered(self) -> bool:
        return self._pressure_pa is not None

    def forget(self) -> None:
        self._pressure_pa = None

    def close(self) -> None:
        self.forget()
