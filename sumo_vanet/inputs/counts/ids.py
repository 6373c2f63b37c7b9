"""Joining tables by ids that a spreadsheet or pandas has taken for numbers."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from decimal import Decimal

_NUMBER = re.compile(r"-?\d+(\.\d+)?(E\+?\d{1,2})?", re.ASCII | re.IGNORECASE)


def respelled(ids: Sequence[str], known: Collection[str]) -> list[str]:
    """Give an unknown id the spelling of the one known id of the same value: 7 or 7.0 becomes 007."""
    known = set(known)
    by_value = defaultdict(list)
    for name in filter(_NUMBER.fullmatch, known):
        by_value[Decimal(name)].append(name)
    same = {name: by_value[Decimal(name)] for name in filter(_NUMBER.fullmatch, set(ids) - known)}
    return [same[name][0] if len(same.get(name, ())) == 1 else name for name in ids]
