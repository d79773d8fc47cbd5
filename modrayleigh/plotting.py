"""Pictures of periodograms and pulses.

Each function draws on the ``ax`` that it is given, or on a new figure, and returns the axes.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._types import Array
from .periodograms import arguments
from .periodograms.results import BestFrequency, HarmonicDecomposition

__all__ = ["plot_decomposition", "plot_periodogram", "plot_plane", "plot_profile", "plot_summary"]

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")
_COLUMNS = 4000  # more than a printed page has dots across


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _label(name: str, values: Any) -> str:
    unit = getattr(values, "unit", None)
    text = "" if unit is None else unit.to_string("unicode")
    return f"{name} ({text})" if text else name


def _centred(name: str, values: Any) -> tuple[Array, str]:
    """Values and their label; for a narrow range, offsets from a round value in it."""
    plain = np.asarray(values, dtype=float)
    middle, span = (plain.min() + plain.max()) / 2, np.ptp(plain)
    if not 0 < span < 1e-3 * abs(middle):
        return plain, _label(name, values)
    digits = int(1 - np.floor(np.log10(span)))
    origin = round(float(middle), digits)
    return plain - origin, _label(f"{name} − {origin:.{max(digits, 0)}f}", values)


def _thinned(x: Array, y: Array, log: bool = False) -> tuple[Array, Array]:
    """The lowest and highest point in each of a few thousand columns, which draw the same line."""
    if x.size <= 4 * _COLUMNS:
        return x, y
    space = np.geomspace if log and x[-1] > 0 else np.linspace
    first = x[np.searchsorted(x, 0, side="right")] if space is np.geomspace else x[0]
    cuts = np.unique(np.r_[0, np.searchsorted(x, space(first, x[-1], _COLUMNS)), x.size])
    index = [0, x.size - 1]
    for start, stop in zip(cuts[:-1], cuts[1:], strict=True):  # noqa: RUF007
        index += [start + y[start:stop].argmin(), start + y[start:stop].argmax()]
    chosen = np.unique(index)
    return x[chosen], y[chosen]


def _line(ax: Any, x: Array, y: Array, **style: Any) -> None:
    """Draw a thinned line, and thin it afresh whenever the view changes."""
    (line,) = ax.plot(*_thinned(x, y, ax.get_xscale() == "log"), **style)

    def refresh(ax: Any) -> None:
        low, high = np.searchsorted(x, sorted(ax.get_xlim()))
        part = slice(max(low - 1, 0), high + 1)
        line.set_data(*_thinned(x[part], y[part], ax.get_xscale() == "log"))

    if x.size > 4 * _COLUMNS:
        ax.callbacks.connect("xlim_changed", refresh)


def plot_periodogram(
    frequency: Any,
    power: Any,
    *,
    periodogram: Any = None,
    false_alarm_probability: Sequence[float] = (0.01,),
    ax: Any = None,
    **style: Any,
) -> Any:
    """Power against frequency. Millions of points draw quickly, and no peak is lost.

    Parameters
    ----------
    frequency, power : array-like or `~astropy.units.Quantity`
        As ``autopower`` returns them.
    periodogram : `~modrayleigh.ModifiedZ2` or its kin, optional
        Draw its false-alarm levels for the band shown.
    false_alarm_probability : sequence of float, optional
        The levels to draw.
    ax : `~matplotlib.axes.Axes`, optional
    **style
        For `~matplotlib.axes.Axes.plot`.

    Returns
    -------
    `~matplotlib.axes.Axes`
    """
    x, y = np.asarray(frequency, dtype=float), np.asarray(power, dtype=float)
    if x.ndim != 1 or x.shape != y.shape or not x.size:
        raise ValueError(
            f"frequency and power must be one-dimensional and alike, not {x.shape} and {y.shape}"
        )
    ax, unit = _axes(ax), getattr(frequency, "unit", 1)
    if (x[1:] < x[:-1]).any():
        order = np.argsort(x)
        x, y = x[order], y[order]
    if not {"c", "color"} & style.keys():
        style["color"] = COLORS[len(ax.lines) % len(COLORS)]
    if not {"lw", "linewidth"} & style.keys():
        style["linewidth"] = 0.9
    _line(ax, x, y, **style)
    ax.set(xlabel=_label("Frequency", frequency), ylabel="Power", xmargin=0)
    if periodogram is not None:
        chances = np.atleast_1d(false_alarm_probability)
        levels = periodogram.false_alarm_level(
            chances, minimum_frequency=x[0] * unit, maximum_frequency=x[-1] * unit
        )
        for i, (chance, level) in enumerate(zip(chances, levels, strict=True)):
            ax.axhline(
                level,
                color="0.25",
                lw=1,
                ls=_DASHES[1 + i % 3],
                label=f"{100 * chance:.3g} % false alarm",
            )
        ax.legend(loc="upper right")
    return ax


def plot_decomposition(decomposition: HarmonicDecomposition, *, ax: Any = None) -> Any:
    """Each harmonic's periodogram.

    Parameters
    ----------
    decomposition : `~modrayleigh.HarmonicDecomposition`
    ax : `~matplotlib.axes.Axes`, optional

    Returns
    -------
    `~matplotlib.axes.Axes`
    """
    ax, (x, label) = _axes(ax), _centred("Frequency", decomposition.frequency)
    order = np.argsort(x)
    for i, (k, power) in enumerate(
        zip(decomposition.harmonics, np.asarray(decomposition.power), strict=True)
    ):
        dashes, color = divmod(i, len(COLORS))
        _line(
            ax,
            x[order],
            power[order],
            color=COLORS[color],
            ls=_DASHES[dashes % 4],
            lw=1.2,
            label=f"k = {k}",
        )
    ax.set(xlabel=label, ylabel="Power in each harmonic", xmargin=0, ylim=(0, None))
    ax.ticklabel_format(axis="x", scilimits=(-2, 4), useMathText=True)
    ax.legend(
        loc="upper right",
        ncols=1 + len(decomposition.harmonics) // 8,
        fontsize="small",
        columnspacing=0.8,
    )
    return ax


def plot_profile(profile: Any, *, cycles: int = 2, ax: Any = None, **style: Any) -> Any:
    """A folded pulse profile with its errors.

    Parameters
    ----------
    profile : `~astropy.table.QTable`
        As ``fold`` returns it.
    cycles : int, optional
        How many times to show it.
    ax : `~matplotlib.axes.Axes`, optional
    **style
        For `~matplotlib.axes.Axes.stairs`.

    Returns
    -------
    `~matplotlib.axes.Axes`
    """
    ax, cycles = _axes(ax), arguments.count(cycles, "cycles")
    rate, error = (np.tile(np.asarray(profile[name]), cycles) for name in ("rate", "error"))
    edges = np.linspace(0, cycles, rate.size + 1)
    style = {"color": COLORS[len(ax.patches) % len(COLORS)], **style}
    ax.stairs(rate, edges, baseline=None, **style)
    ax.errorbar(
        (edges[1:] + edges[:-1]) / 2, rate, error, fmt="none", ecolor=style["color"], elinewidth=0.7
    )
    unit = getattr(profile["rate"], "unit", None)
    name = "Rate" if unit is None or -1 in unit.powers else "Mean value"
    ax.set(xlabel="Phase (cycles)", ylabel=_label(name, profile["rate"]), xlim=(0, cycles))
    return ax


def plot_plane(frequency: Any, fdot: Any, power: Any, *, ax: Any = None, **style: Any) -> Any:
    """Power over frequency and its derivative. A large plane is shrunk by keeping maxima.

    Parameters
    ----------
    frequency, fdot : array-like or `~astropy.units.Quantity`
        The two axes.
    power : array-like
        As ``power(frequency[None, :], fdot=fdot[:, None])`` returns it.
    ax : `~matplotlib.axes.Axes`, optional
    **style
        For `~matplotlib.axes.Axes.pcolormesh`.

    Returns
    -------
    `~matplotlib.axes.Axes`
    """
    (x, across), (y, up) = _centred("Frequency", frequency), _centred("Derivative", fdot)
    axes, z = [y.ravel(), x.ravel()], np.asarray(power)
    if z.shape != (y.size, x.size):
        raise ValueError(
            f"power must have the shape (fdot, frequency) = {(y.size, x.size)}, not {z.shape}"
        )
    ax = _axes(ax)
    # A cell narrower than a pixel might not be drawn, and it could be the peak.
    box = ax.get_window_extent()
    for axis, pixels in enumerate((box.height, box.width)):
        order = np.argsort(axes[axis])
        values = axes[axis][order]
        z = z if (np.diff(order) > 0).all() else z.take(order, axis)
        cuts = np.arange(0, values.size, -(-values.size // max(int(0.6 * pixels), 2)))
        axes[axis] = np.add.reduceat(values, cuts) / np.diff(cuts, append=values.size)
        z = np.maximum.reduceat(z, cuts, axis)
    mesh = ax.pcolormesh(
        axes[1],
        axes[0],
        z,
        **{"shading": "nearest", "cmap": "viridis", "rasterized": True, **style},
    )
    ax.figure.colorbar(mesh, ax=ax, label="Power")
    ax.set(xlabel=across, ylabel=up)
    ax.ticklabel_format(scilimits=(-2, 4), useMathText=True)
    return ax


def _whole_band(periodogram: Any, best: BestFrequency, log: bool) -> tuple[Any, Array]:
    """The periodogram over the band searched, thinned piece by piece to keep memory small."""
    low, high = best._band
    unit = getattr(low, "unit", 1)
    count = int(periodogram._trials(low, high)) + 2
    step = np.asarray(high - low) / (count - 1)
    pieces = []
    for first in range(0, count, 1 << 23):
        x = np.asarray(low) + step * np.arange(first, min(first + (1 << 23), count))
        pieces.append(_thinned(x, np.asarray(periodogram.power(x * unit, fdot=best.fdot)), log))
    x, y = np.concatenate(pieces, axis=1)
    return x * unit, y


def summary_axes(figure: Any) -> list[Any]:
    """Lay a figure out as a page for `plot_summary`."""
    figure.set_size_inches(8.3, 10.5)
    return list(figure.subplot_mosaic("aa;bc;dd", height_ratios=[1, 1, 0.8]).values())


def plot_summary(periodogram: Any, best: BestFrequency, *, axes: Any = None) -> Any:
    """One page on a search: the band, the harmonics, the profile and the report.

    Parameters
    ----------
    periodogram : `~modrayleigh.ModifiedZ2` or its kin
    best : `~modrayleigh.BestFrequency`
        What its ``best_frequency`` returned.
    axes : sequence of four `~matplotlib.axes.Axes`, optional

    Returns
    -------
    list of `~matplotlib.axes.Axes`
    """
    if axes is None:
        from matplotlib import pyplot

        axes = summary_axes(pyplot.figure(layout="constrained"))
    band, harmonics, profile, text = axes
    low, high = (float(np.asarray(limit)) for limit in best._band)
    log = 0 < 30 * low < high
    band.set_xscale("log" if log else "linear")
    # The levels hold for white noise and one derivative.
    plain = best._noise == "white" and not np.asarray(best.fdot_error)
    frequency, power = _whole_band(periodogram, best, log)
    plot_periodogram(frequency, power, periodogram=periodogram if plain else None, ax=band)
    band.plot(
        np.asarray(best.frequency),
        best.power,
        "v",
        color=COLORS[1],
        clip_on=False,
        label="best frequency",
    )
    band.set_ylim(0, 1.3 * max(band.get_ylim()[1], best.power))
    band.legend(loc="upper right", ncols=2)
    chosen = best.peaks["harmonic"].tolist()
    plot_decomposition(
        periodogram.harmonic_decomposition(best.frequency, chosen, fdot=best.fdot), ax=harmonics
    )
    plot_profile(
        periodogram.fold(best.frequency, max(16, 4 * chosen[-1]), fdot=best.fdot), ax=profile
    )
    text.axis("off")
    report = repr(best)
    size = min(9.0, 190 / (report.count("\n") + 1))
    text.text(0, 1, report, family="monospace", fontsize=size, va="top", in_layout=False)
    return [band, harmonics, profile, text]
