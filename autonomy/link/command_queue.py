"""One station's commands, each dealt with once and in the order that it gave them."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial

from autonomy.link.handshake_server import StationPeer
from autonomy.link.messages import Reply, StationCommand, Traffic
from autonomy.link.requests import Deed, Requests
from hal.errors import RefusedError
from trees.explain import crash_reason

_MOST_WAITING = 256
_A_TICK = 8  # commands
_LONGEST_REFUSAL = 600  # characters


class CommandQueue:
    """A command that does not wait for those before it, such as a stop, cancels them."""

    def __init__(
        self, caller: StationPeer, requests: Requests, worker: Executor, lockstep: bool
    ) -> None:
        self._lockstep = lockstep  # whether time waits for the worker
        self.done = 0  # the number of the last that was dealt with
        self._caller, self._requests, self._worker = caller, requests, worker
        self._waiting: dict[int, StationCommand] = {}
        self._jobs: dict[int, Future[Deed]] = {}

    def add(self, command: StationCommand) -> None:
        if command.number <= self.done:
            self.reply(Reply(command.number, "a later command has overtaken it"))
        elif len(self._waiting) >= _MOST_WAITING:
            self.reply(Reply(command.number, "too many commands are waiting"))
        else:
            self._waiting.setdefault(command.number, command)

    def skip_to(self, number: int) -> None:
        self.done = max(self.done, number)
        for late in [waiting for waiting in self._waiting if waiting <= self.done]:
            if job := self._jobs.pop(late, None):
                job.cancel()
            self.add(self._waiting.pop(late))

    def work(self) -> None:
        dealt = 0
        for number, command in sorted(self._waiting.items()):
            if command.after <= self.done and dealt < _A_TICK and (reply := self._try(command)):
                del self._waiting[number]
                self.reply(reply)
                self.skip_to(number)
                dealt += 1

    def reply(self, reply: Reply, traffic: Traffic = Traffic.TIME_CRITICAL) -> None:
        """A station that asks faster than it listens goes without."""
        if self._caller.session.outbox.waiting(traffic) < _MOST_WAITING:
            self._caller.session.post(reply, traffic)

    def _try(self, command: StationCommand) -> Reply | None:
        """None while it is being prepared."""
        try:
            deed = self._prepared(command)
            return Reply(command.number, "", deed() or 0) if deed else None
        except RefusedError as refusal:
            return Reply(command.number, str(refusal)[:_LONGEST_REFUSAL])
        except Exception as error:  # no command may bring the robot's loop down
            return Reply(command.number, crash_reason(error)[:_LONGEST_REFUSAL])

    def _prepared(self, command: StationCommand) -> Deed | None:
        prepare: Callable[[], Deed] = partial(self._requests.prepare, self._caller, command)
        if command.number not in self._jobs:
            if not self._requests.is_slow(self._caller, command):
                return prepare()
            self._jobs[command.number] = self._worker.submit(prepare)
        if not (self._lockstep or self._jobs[command.number].done()):
            return None
        return self._jobs.pop(command.number).result()
