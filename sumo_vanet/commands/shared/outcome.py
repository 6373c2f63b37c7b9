"""What a command returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sumo_vanet.files.atomic import to_plain


@dataclass(frozen=True)
class Outcome:
    """The command's figures, and the `path` of the file or run folder that it wrote, if any."""

    values: Mapping[str, Any]
    path: Path | None = None

    def summary(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return to_plain({**self.values, **({"path": self.path} if self.path else {})})
