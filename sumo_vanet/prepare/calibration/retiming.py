"""Green times that suit the traffic, for fixed signal programs that were made without knowing it."""

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.files.xml import document, element
from sumo_vanet.inputs.right_of_way import Programs, RightOfWay

# A signal is retimed from this saturation on. It gets at least this cycle, which loses less to changing.
_STRAINED, _CYCLE, _LEAST_GREEN = 0.8, 110.0, 5.0
_ROUNDS = 20


def retimed(rules: RightOfWay, flows: Floats) -> Programs:
    """Return new programs for the strained signals, in which the greens' busiest lanes are equally full."""
    programs: Programs = {}
    for _ in range(_ROUNDS):
        turns = rules.turns(programs)
        by_turn = (turns.groups > 0).multiply(turns.saturation(flows)[:, None]).max(axis=0).toarray().ravel()
        for name, phases in (rules.programs | programs).items():
            links = rules.signalled.get(name, ())
            greens = [
                number
                for number, phase in enumerate(phases)
                if "G" in phase.state and "y" not in phase.state and phase.seconds >= _LEAST_GREEN
            ]
            is_fixed = all(phase.least == phase.most for phase in phases)
            strain = max((by_turn[turn] for turn, _ in links), default=0)
            if not (is_fixed and len(greens) > 1 and (name in programs or strain > _STRAINED)):
                continue
            # More of one phase is no help to a turn that has green in all of them.
            needs = [
                max([0.05, *(by_turn[turn] for turn, on in links if number in on and not on >= set(greens))])
                for number in greens
            ]
            wanted = np.array([phases[number].seconds for number in greens]) * np.power(needs, 0.4)
            between = sum(phase.seconds for number, phase in enumerate(phases) if number not in greens)
            total = max(_CYCLE, sum(phase.seconds for phase in rules.programs[name])) - between
            seconds = dict(zip(greens, np.maximum(wanted * total / wanted.sum(), _LEAST_GREEN), strict=True))
            programs[name] = [phase.lasting(seconds.get(place)) for place, phase in enumerate(phases)]
    return {name: [each.lasting(round(each.seconds)) for each in phases] for name, phases in programs.items()}


def signals_file(programs: Programs) -> str:
    """Return an additional file. SUMO switches to the program that it loads last."""
    logics = (
        element(
            "tlLogic",
            {"id": name, "type": "static", "programID": "vanet.retimed", "offset": 0},
            "".join(
                element("phase", {"duration": f"{each.seconds:g}", "state": each.state}) for each in phases
            ),
        )
        for name, phases in programs.items()
    )
    return document("additional", "".join(logics))
