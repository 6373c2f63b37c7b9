"""What the built-in controllers are made from."""

from dataclasses import dataclass
from pathlib import Path

from sumo_vanet.prepare.setup import Setup
from sumo_vanet.scenario.schema import Scenario


@dataclass(frozen=True)
class RunRequest:
    """A run that `deploys` goes on after its survey. `has_users_code` is a controller or a loop of theirs."""

    setup: Setup
    deploys: bool
    has_users_code: bool = False
    keeps_files: bool = False
    gui: bool = False
    screenshot: Path | None = None

    @property
    def scenario(self) -> Scenario:
        return self.setup.scenario

    def streams(self, dataset: str) -> bool:
        return self.keeps_files and dataset in (self.scenario.datasets.tables or ())
