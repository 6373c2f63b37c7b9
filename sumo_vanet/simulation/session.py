"""A running SUMO in its own process: steps are asked for ahead, and received in order."""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple, Self

from sumo_vanet.common.errors import SimulationError
from sumo_vanet.simulation.actions import Action, is_ready_made
from sumo_vanet.simulation.endings import how_sumo_ended
from sumo_vanet.simulation.frame import Frame
from sumo_vanet.simulation.frame_builder import FrameBuilder
from sumo_vanet.simulation.launch import Launch
from sumo_vanet.simulation.messages import Handle, Journey, Raised, Refused, Step, Stopped
from sumo_vanet.simulation.process import SumoProcess
from sumo_vanet.simulation.remote import Remote, refusal_class, with_remotes
from sumo_vanet.toolchain.programs import error_text


class Moment(NamedTuple):
    """`ended` is as in `Step`."""

    totals: Mapping[str, float]
    frame: Frame | None
    ended: str


class Simulation:
    """Starts SUMO on a configuration. Use it in a `with` block, which always ends SUMO.

    `time` is that of the last step received. SUMO's warnings go to `sumo.log` and what it prints to
    `console.log`, both beside the configuration. `process` is one that was started beforehand.
    """

    def __init__(
        self,
        config: Path,
        frames: FrameBuilder,
        launch: Launch,
        process: SumoProcess | None = None,
        *,
        types_scale_down: bool = False,
    ) -> None:
        self.gui, self._frames = launch.gui, frames
        self._process = process or SumoProcess(launch.backend_name)
        self._console = config.absolute().with_name("console.log")
        self.time = self.seconds_stepping = 0.0
        self.journeys: dict[str, Journey] = {}
        self._unanswered, self._is_open = 0, True
        self._steps: deque[Step] = deque()
        self._forgotten: list[int] = []
        self._api = self.api()
        traits = {"meso": frames.meso, "types_scale_down": types_scale_down}
        try:
            how = launch.backend_name, launch.arguments(config), self._console, launch.gui, traits
            self.time = self._ask("start", *how)
        except BaseException:
            self.close(orderly=False)
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self.close(orderly=error is None)

    def close(self, *, orderly: bool) -> None:
        """Unless `orderly`, SUMO drops the steps still asked for, and has a moment to finish its files."""
        try:
            if orderly and self._is_open:
                with suppress(SimulationError):
                    self._ask("close")
        finally:
            self._is_open = False
            self._process.stop()

    def request(
        self,
        until: float,
        *,
        frame: bool = False,
        routes: bool = False,
        is_last: bool = False,
        while_expected: bool = False,
    ) -> None:
        """Have SUMO step up to `until` once it has done all asked before. `receive` has the answer."""
        self._send("advance", until, frame, routes, is_last, while_expected)

    def receive(self) -> Moment:
        while not self._steps:
            self._collect()
        step = self._steps.popleft()
        totals = dict(step.totals)
        self.time, self.seconds_stepping = step.time, totals.pop("seconds")
        for name, journey in step.journeys.items():
            if journey:
                self.journeys[name] = journey
            else:
                self.journeys.pop(name, None)
        return Moment(totals, step.vehicles and self._frames.build(step.time, step.vehicles), step.ended)

    def apply(self, actions: Iterable[Action], *, are_late: bool = False, wait: bool = False) -> None:
        """Act after the last step asked for. Unless told to `wait`, a refusal is raised by a later call.

        Ready-made actions travel to SUMO's process together. Any other is applied here, call by call.
        """
        wanted = (action for action in actions if self.gui or not getattr(action, "gui_only", False))
        for travels, group in groupby(wanted, is_ready_made):
            if travels:
                self._send("act", list(group), are_late)
                continue
            try:
                for action in group:
                    action.apply(self._api)
            except refusal_class() as error:
                raise self._refusal(str(error)) from None
        while wait and self._unanswered:
            self._collect()

    def api(self, check: Callable[[], None] = lambda: None) -> Any:
        """Return TraCI's domains, for whatever a frame does not hold. `check` goes before every call."""

        def use(*request: Any) -> Any:
            check()
            forgotten = [self._forgotten.pop() for _ in range(len(self._forgotten))]
            return self._ask("use", forgotten, *request, read=lambda a: with_remotes(a, use, self._forgotten))

        return Remote(use, Handle(0, True), self._forgotten)

    def _send(self, *request: Any) -> None:
        if not self._is_open:
            raise SimulationError("The simulation has ended, so SUMO can no longer be reached.")
        self._process.send(*request)
        self._unanswered += 1

    def _ask(self, *request: Any, read: Callable[[bytes], Any] = pickle.loads) -> Any:
        while self._unanswered:
            self._collect()
        self._send(*request)
        answer = self._answer(read)
        if isinstance(answer, Refused):
            raise refusal_class()(answer.message)
        return answer

    def _collect(self) -> None:
        answer = self._answer(pickle.loads)
        if isinstance(answer, Refused):
            raise self._refusal(answer.message)
        if isinstance(answer, Step):
            self._steps.append(answer)

    def _answer(self, read: Callable[[bytes], Any]) -> Any:
        message = self._process.receive()
        self._unanswered -= 1
        answer = Stopped(self._last_words()) if message is None else read(message)
        if isinstance(answer, Stopped):
            raise SimulationError(f"SUMO stopped at {self.time:g} s. {answer.message}".strip())
        if isinstance(answer, Raised):
            raise answer.error
        return answer

    def _refusal(self, message: str) -> SimulationError:
        return SimulationError(f"SUMO refused an action at {self.time:g} s. {message}")

    def _last_words(self) -> str:
        printed = self._process.early_output()
        with suppress(OSError):
            printed += self._console.read_text(encoding="utf-8", errors="replace")
        last_line = printed.strip().rpartition("\n")[2] if self._process.exit_code == 1 else ""
        return f"{how_sumo_ended(self._process.exit_code)} {error_text(printed) or last_line}"
