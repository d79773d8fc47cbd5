"""What the command says, where it differs from the library."""

import re

from astropy import units as u
from astropy.table import QTable

from ..periodograms.report import band_text, format_probability, to_error
from ..periodograms.searching import SearchPlan
from .loading import READ_OPTIONS

#: How to say in a message what the library calls by its arguments.
_FLAGS = {
    name: "--" + name.replace("_", "-")
    for name in (
        *READ_OPTIONS,
        "energy_range",
        "fdot_range",
        "gti",
        "noise",
        "rate",
        "trend",
        "filters",
        "coherence_time",
        "position_radius",
        "checkpoint",
        "orbit_file",
        "clock_file",
        "position",
        "location",
        "ephemeris",
    )
}
_FLAGS |= {
    "minimum_frequency": "--fmin",
    "maximum_frequency": "--fmax",
    "orbit_range": "the orbit search",
    "max_length": "--split",
    "signal_column_name": "--signal-column",
}
#: A search that should take fewer seconds than this is not announced.
_BRIEF = 2


def in_command_words(message: object) -> str:
    """One line, with flags in place of the library's arguments."""
    text = " ".join(str(message).split()).replace("gti.split(...)", "--split")
    for name, flag in _FLAGS.items():
        start = rf"(?<![\w/.-]){name}"  # but not within a file's name
        text = re.sub(rf"{start}=(?:'([^']*)'|(\w+))", rf"{flag} \1\2", text)
        text = re.sub(rf"{start}=" + rf"|{start}(?![\w/]|\.\w)" * ("_" in name), flag, text)
    return text


def _duration(seconds: float) -> str:
    for size, name in ((86400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {name}"
    return f"{float(f'{seconds:.1g}'):g} seconds"


def announcement(plan: SearchPlan, *periods: object) -> str | None:
    """The size of a search that will take a while, perhaps because ``periods`` lack a unit."""
    if plan.seconds < _BRIEF:
        return None
    band, unit = plan.request.band, 1 if plan.axis.unit is None else u.Hz
    bare = any(own is not None and not isinstance(own, u.Quantity) for own in periods)
    hint = ". A bare period is in seconds; for days, write 0.2d" if bare and plan.axis.unit else ""
    return (
        f"searching {plan.grid_size:.2g} trials {band_text(band.low * unit, band.high * unit)}, "
        f"which takes about {_duration(plan.seconds)} on two cores{hint}"
    )


def candidate_lines(candidates: QTable) -> str:
    """The table of candidates, rounded for reading."""
    shown = QTable()
    errors = candidates["standard_error"]
    columns = {
        "frequency": list(map(to_error, candidates["frequency"], errors)),
        "standard_error": [f"{own:.2g}" for own in errors.value],
        "period": [f"{own:.8g}" for own in candidates["period"].value],
    }
    if candidates["fdot"].value.any():
        columns["fdot"] = list(map(to_error, candidates["fdot"], candidates["fdot_error"]))
    for name, cells in columns.items():
        unit = getattr(candidates[name], "unit", None)
        shown[name if unit is None else f"{name} ({unit})".replace("1 / ", "/")] = cells
    shown["power"] = [f"{own:.2f}" for own in candidates["power"]]
    shown["false alarm"] = list(map(format_probability, candidates["log_false_alarm_probability"]))
    shown["sigma"] = [f"{own:.1f}" for own in candidates["sigma"]]
    shown["instrumental"] = ["yes" if own else "no" for own in candidates["instrumental"]]
    return "\n".join(shown.pformat(max_lines=-1, max_width=-1))
