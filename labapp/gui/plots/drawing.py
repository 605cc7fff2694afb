"""Drawing that can fail without stopping the work."""

import functools
import logging
from collections.abc import Callable
from typing import ParamSpec

P = ParamSpec("P")
LOG = logging.getLogger("labapp.gui")


def drawing(function: Callable[P, None]) -> Callable[P, None]:
    """For code that only draws. If it fails, that is logged once, and the measurement goes on."""
    told: set[str] = set()

    @functools.wraps(function)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> None:
        try:
            function(*arguments, **keywords)
        except Exception as error:
            if repr(error) not in told:
                told.add(repr(error))
                LOG.warning("A plot failed, and may be out of date: %r", error)

    return guarded
