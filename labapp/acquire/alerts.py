"""Telling somebody who is not there, by mail, chat or webhook, through Apprise.

The URLs hold passwords and tokens. They go to Apprise alone: every message here names a URL by its
place in the list, and quotes nothing that Apprise says.
"""

import atexit
import threading
import time
import warnings
from collections.abc import Callable

THREAD_NAME = "alert"
IN_ORDER_S = 1.0  # an alert waits this long for the one before it, and then overtakes it
EXIT_WAIT_S = 15.0  # enough for Apprise's own timeouts, of 4 s to connect and 4 s to read


def name_of(place: int) -> str:
    return f"URL {place + 1} under [alerts]"


def is_understood(url: str) -> bool:
    """Call it before the first alert, since it is what loads Apprise's plugins."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of theirs
        import apprise  # late: it is slow to import

        try:
            return bool(apprise.Apprise().add(url))
        except Exception:
            return False


def deliver(url: str, title: str, body: str) -> bool:
    """Send it now, and say whether it was taken."""
    import apprise

    try:
        sender = apprise.Apprise()
        sender.add(url)
        return bool(sender.notify(body=body, title=title, body_format=apprise.NotifyFormat.TEXT))
    except Exception:
        return False


class Alerts:
    """Each goes out in a thread of its own, so a slow one holds up neither the work nor another."""

    def __init__(self, urls: list[str], on_failure: Callable[[str], None]) -> None:
        """`on_failure` is called in that thread."""
        self._urls, self._on_failure = urls, on_failure
        self._latest: dict[int, threading.Thread] = {}

    def send(self, title: str, body: str) -> None:
        for place in range(len(self._urls)):
            arguments = (place, title, body, self._latest.get(place))
            thread = threading.Thread(
                target=self._send, args=arguments, name=THREAD_NAME, daemon=True
            )
            thread.start()
            self._latest[place] = thread  # only now, since another thread may join it at once

    def wait(self, seconds: float) -> None:
        _join(list(self._latest.values()), seconds)

    def _send(self, place: int, title: str, body: str, earlier: threading.Thread | None) -> None:
        if earlier:
            earlier.join(IN_ORDER_S)
        if not deliver(self._urls[place], title, body):
            cure = "Check its URL with `labapp doctor --alert`."
            self._on_failure(f"An alert to {name_of(place)} failed. {cure}")


def _join(threads: list[threading.Thread], seconds: float) -> None:
    end = time.monotonic() + seconds
    for thread in threads:
        if thread.is_alive():
            thread.join(max(end - time.monotonic(), 0))


@atexit.register
def _let_them_go_out() -> None:
    _join([thread for thread in threading.enumerate() if thread.name == THREAD_NAME], EXIT_WAIT_S)
