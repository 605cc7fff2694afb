"""What every view is given."""

from dataclasses import dataclass, field

from labapp.gui.memory import Memory
from labapp.gui.messages import Messages
from labapp.gui.session import Session
from labapp.gui.threads import Worker


@dataclass(frozen=True)
class Context:
    session: Session
    messages: Messages
    memory: Memory
    workers: list[Worker] = field(default_factory=list)

    def new_worker(self) -> Worker:
        """A thread for slow work, which is closed with the window."""
        self.workers.append(Worker(self.messages.error))
        return self.workers[-1]
