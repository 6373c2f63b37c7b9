"""The recipes and scenarios that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def bundled(kind: str) -> dict[str, Path]:
    """Return the bundled `networks`, `routes` or `scenarios` by name."""
    # A wheel holds the three folders inside the package; a checkout has them beside it.
    root = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
    return {path.stem: path for path in sorted((root / kind).glob("*.toml"))}
