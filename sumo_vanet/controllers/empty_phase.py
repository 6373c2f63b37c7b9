"""The warning of a phase in which there was nothing to measure."""

from sumo_vanet.common.progress import log
from sumo_vanet.engine.context import RunContext


def warn_of_empty_phase(context: RunContext, phase: str, begin: float, end: float, *, drove: bool) -> None:
    """`drove` says that there were vehicles, though none with a radio."""
    when, radio = f"the {phase}, from {begin:g} s to {end:g} s", context.scenario.radio
    if drove:
        log.warning(
            "No vehicle with a radio drove in %s. Only the classes in radio.classes (%s) carry one, and "
            "radio.equipped_share is %g.",
            *(when, ", ".join(radio.classes), radio.equipped_share),
        )
        return
    busy = [row["time"] for row in context.run.totals if row["running"]]
    if not busy:
        remedy = "None had entered by then. Check the routes, or start later with --set begin=S."
    elif busy[-1] > begin and context.run.totals[-1]["running"]:
        remedy = "Those in the network were parked, or not on roads for motor vehicles."
    else:
        remedy = (
            f"The last left at {busy[-1]:g} s. Lower --duration or --warmup to fit, or extend the demand."
        )
    log.warning("No vehicle drove in %s. %s", when, remedy)
