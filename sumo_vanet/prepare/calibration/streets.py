"""Finding a street by its name as a count table abbreviates it."""

import re
from difflib import get_close_matches

from sumo_vanet.inputs.counts.columns import folded
from sumo_vanet.roads.network import Network

_FILLER = {"de", "del", "della", "dels", "d", "di", "la", "las", "le", "les", "los", "el", "l", "the"}
_KINDS = {
    **dict.fromkeys(
        ("c", "cl", "calle", "carrer", "st", "street", "str", "strasse", "via", "v", "rue"), "street"
    ),
    **dict.fromkeys(("av", "ave", "avda", "avenida", "avinguda", "avenue", "viale", "vle"), "avenue"),
    **dict.fromkeys(("rd", "road", "ctra", "carretera"), "road"),
}


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=\w{3})(strasse|str)\b", " str", folded(name))
    return [_KINDS.get(word, word) for word in re.findall(r"\w+", spaced) if word not in _FILLER]


class StreetIndex:
    def __init__(self, network: Network) -> None:
        self._edges: dict[str, list[int]] = {}
        for edge, name in enumerate(network.edge_names):
            if words := _words(name):
                self._edges.setdefault(" ".join(words), []).append(edge)

    def __len__(self) -> int:
        return len(self._edges)

    def find(self, name: str) -> tuple[list[int], bool]:
        """Return the street's edges, and whether the name was the map's own.

        It may go on, as to a cross street.
        """
        words = _words(name)
        for length in range(len(words), 0, -1):
            if (key := " ".join(words[:length])) in self._edges:
                return self._edges[key], length == len(words)
        nearest = get_close_matches(" ".join(words), self._edges, n=1, cutoff=0.85)
        return (self._edges[nearest[0]] if nearest else []), False
