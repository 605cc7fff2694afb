import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from labapp import Rig, make_sequence, run_sequence
from labapp.settings.rig import RigSettings


class Night:
    """Short sequences on a simulated rig that is quick to simulate, into one folder."""

    def __init__(self, folder):
        self.folder, self.events, self.rig = folder, [], None

    def set_up(self, rate_hz=4000, **sections):
        daq = {"driver": "sim", "rate_hz": rate_hz}
        self.rig = Rig(RigSettings.model_validate({"daq": daq} | sections))
        return self.rig

    def run(self, after_saving=None, resume=False, report=False, **keys):
        """`after_saving` maps a count of saved runs to what happens then."""

        def listen(event):
            self.events.append(event)
            if event.kind == "saved":
                (after_saving or {}).pop(event.done, lambda: None)()

        usual = {"pressures": "1 atm", "modes": [1, 2], "record_s": 1, "steady": {"hold_s": 2}}
        sequence, rig = make_sequence(**usual | keys), self.rig or self.set_up()
        return run_sequence(
            sequence, rig, self.folder, resume=resume, report=report, on_event=listen
        )

    @property
    def names(self):
        return sorted(path.name for path in self.folder.glob("*.h5"))

    def said(self, kind):
        return [event.message for event in self.events if event.kind == kind]

    def text(self, name):
        return (self.folder / name).read_text(encoding="utf-8")


@pytest.fixture
def night(tmp_path):
    return Night(tmp_path / "c")


@pytest.fixture
def hook(monkeypatch):
    """A webhook on loopback. It answers with `status`, once `may_answer` is set."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.got.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            server.may_answer.wait()
            with suppress(OSError):
                self.send_response(server.status)
                self.end_headers()

        def log_message(self, *arguments):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.got, server.status, server.may_answer = [], 200, threading.Event()
        server.may_answer.set()
        server.secret = "hunter2secret"
        server.url = f"json://lab:{server.secret}@127.0.0.1:{server.server_port}/{server.secret}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.may_answer.set()
        server.shutdown()
