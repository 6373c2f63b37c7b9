"""One case run to its end, which is its rows or its error."""

import traceback
from collections.abc import Sequence
from typing import Any, NamedTuple

from sumo_vanet.common.errors import SumoVanetError
from sumo_vanet.common.progress import collect_warnings
from sumo_vanet.files.atomic import to_plain
from sumo_vanet.studies.design import Case

DIED = "Its process died. It may have run out of memory, or SUMO crashed."


class Ended(NamedTuple):
    rows: Sequence[Any] = ()
    warnings: Sequence[str] = ()
    error: str | None = None


def run_case(case: Case) -> Ended:
    with collect_warnings() as warnings:
        try:
            return Ended(to_plain(case.function(*case.arguments)), warnings)
        except SumoVanetError as error:
            return Ended(error=str(error))
        except Exception as error:
            return Ended(error="".join(traceback.format_exception(error, limit=-1)).strip())
