"""The entry point, which listens for Ctrl-C before it imports anything slow."""

import importlib

from sumo_vanet.cli.stopping import run_stoppably


def main() -> None:
    run_stoppably(lambda: importlib.import_module("sumo_vanet.cli.main").main())


if __name__ == "__main__":
    main()
