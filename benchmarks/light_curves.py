"""Light curves beside astropy's Lomb-Scargle: real stars, errors, false alarms and speed.

Everything is seeded. The whole takes about 15 minutes on one core. The stars are the RR Lyrae of
Sesar et al. 2010 (ApJ 708, 717), from the folder that MODRAYLEIGH_TEST_DATA names.
"""

import argparse
import os
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import nifty_ls  # noqa: F401  (it gives astropy the same periodogram sooner)
import numpy as np
from astropy.table import Table
from astropy.timeseries import LombScargle, LombScargleMultiband
from scipy.optimize import minimize_scalar

from modrayleigh import ModifiedH, ModifiedRayleigh, ModifiedZ2, conf

from common import figure, machine, publish, show, side_by_side, table

#: The band for the stars, per day, and how near the published frequency a right one is.
STAR_BAND, RIGHT = (1 / 1.2, 5), 1 / 3400
#: That band at five samples across a peak.
STAR_GRID = np.linspace(*STAR_BAND, 70_000)
SUBSETS = ("g band", "20 points of it", "all filters", "30 nights, one filter each")
#: The simulations' nights, and their band per day.
NIGHTS, BAND = 200, (0.005, 5)


def _percent(values: Any, digits: int = 0) -> str:
    return f"{100 * np.mean(values):.{digits}f} %"


@cache
def _stars() -> list[tuple[Table, float]]:
    """Each star's points and published frequency."""
    if "MODRAYLEIGH_TEST_DATA" not in os.environ:
        raise SystemExit("set MODRAYLEIGH_TEST_DATA to the folder with stripe82_rrlyrae.csv.gz")
    folder = Path(os.environ["MODRAYLEIGH_TEST_DATA"])
    points = Table.read(folder / "stripe82_rrlyrae.csv.gz", format="ascii.csv")
    periods = Table.read(folder / "stripe82_periods.csv")
    return [(points[points["star"] == row["star"]], 1 / row["period"]) for row in periods]


def _subset(star: Table, name: str, rng: np.random.Generator) -> list[Any]:
    """The times, magnitudes, errors and filters of some of a star's points."""
    rows = np.arange(len(star))
    if name in SUBSETS[:2]:
        rows = rows[star["filter"] == "g"]
    if name == SUBSETS[1]:
        rows = rng.choice(rows, 20, replace=False)
    if name == SUBSETS[3]:
        night = np.floor(star["mjd"] + 0.2)  # noon at Apache Point
        chosen = rng.permutation(np.unique(night))[:30]
        rows = np.array([rng.choice(rows[night == own]) for own in chosen])
    return [np.array(star[column][rows]) for column in ("mjd", "mag", "magerr", "filter")]


def star_results(name: str, index: int) -> tuple[bool, bool, bool]:
    """Whether our period is right, whether it is significant, and whether astropy's is right."""
    star, frequency = _stars()[index]
    t, y, dy, filters = _subset(star, name, np.random.default_rng([82, index]))
    best = ModifiedZ2(t, y, dy, harmonics=4, filters=filters).best_frequency(*STAR_BAND)
    if name in SUBSETS[:2]:
        power = LombScargle(t, y, dy).power(STAR_GRID, method="fastnifty")
    else:
        # It needs more points in each filter than a sinusoid and a level can pass through.
        kept = np.sum(filters == filters[:, None], axis=1) > 3
        power = LombScargleMultiband(t[kept], y[kept], filters[kept], dy[kept]).power(
            STAR_GRID, method="fast", sb_method="fastnifty"
        )
    ours, theirs = (abs(f - frequency) < RIGHT for f in (best.frequency, STAR_GRID[power.argmax()]))
    return bool(ours), best.significant, bool(theirs)


def stars(scale: float) -> str:
    """How often the period of an RR Lyrae star is right."""
    rows = []
    for name in SUBSETS:
        count = int(scale * len(_stars()))
        right, significant, theirs = np.transpose([star_results(name, i) for i in range(count)])
        rows.append([name, *map(_percent, (right, right[1::2], significant, theirs))])
    return table(["Data", "Right", "Held-out half", "Significant", "Lomb-Scargle right"], rows)


def _nightly(rng: np.random.Generator, size: int, hours: float = 7) -> Any:
    return np.sort(rng.integers(0, NIGHTS, size) + rng.uniform(0, hours / 24, size))


def error_results(size: int, amplitude: float, run: int) -> tuple[float, float, float]:
    """Our frequency's deviation and its stated error, and the deviation of Lomb-Scargle's peak."""
    rng = np.random.default_rng([size, run])
    t, dy, frequency = rng.uniform(0, 50, size), rng.uniform(0.7, 1.4, size), rng.uniform(1, 4)
    y = rng.normal(amplitude * np.sin(2 * np.pi * (frequency * t + rng.random())), dy)
    best = ModifiedZ2(t, y, dy).best_frequency(*BAND)
    theirs, grid = LombScargle(t, y, dy), np.arange(*BAND, 0.002)
    top = grid[theirs.power(grid, method="cython").argmax()]
    fine = {"bounds": (top - 0.002, top + 0.002), "options": {"xatol": 1e-8}}
    top = minimize_scalar(lambda f: -theirs.power(f, method="cython"), **fine).x
    return best.frequency - frequency, best.standard_error, top - frequency


def errors(scale: float) -> str:
    """The scatter of a sinusoid's frequency, and how often its standard error covers the truth."""
    rows = []
    for size, amplitude in ((15, 10), (30, 4), (200, 1), (200, 15)):
        runs = [error_results(size, amplitude, run) for run in range(int(250 * scale))]
        ours, error, theirs = np.abs(np.transpose(runs))
        found = np.maximum(ours, theirs) < 0.01  # half the width of a peak
        ratio = np.sqrt(np.mean(ours[found] ** 2) / np.mean(theirs[found] ** 2))
        wrong = (str(np.sum(own >= 0.01)) for own in (ours, theirs))
        rows.append([str(size), str(amplitude), f"{ratio:.2f}", _percent(ours < error), *wrong])
    header = ["Points", "Amplitude", "Scatter ratio", "Within 1σ", "Wrong peak", "Lomb-Scargle's"]
    return table(header, rows)


def _red(rng: np.random.Generator, t: Any, index: float) -> Any:
    """Noise with a power-law spectrum, whose rms is 0.5, 2 or 10 times the errors."""
    k = np.arange(1, 8193)
    series = np.fft.irfft(np.append(0, rng.normal(size=(k.size, 2)) @ [1, 1j] * k ** (-index / 2)))
    values = np.interp(t, np.linspace(t[0], t[0] + 2 * np.ptp(t), series.size), series)
    return values / values.std() * rng.choice([0.5, 2, 10])


def _noise(kind: str, size: int, rng: np.random.Generator) -> dict[str, Any]:
    """The arguments of a light curve without a signal."""
    t = _nightly(rng, size, 1 if "1 h" in kind else 7)
    t = 0.1 * np.arange(size) if "even" in kind else t
    dy, filters = rng.uniform(0.5, 2, size), None
    dy[size // 2] *= 0.01 if "tiny error" in kind else 1
    y = rng.normal(0, np.hypot(3 * rng.permutation(dy), 2) if "wrong" in kind else dy)
    if "three outliers" in kind:
        y[rng.choice(size, 3, replace=False)] += rng.choice([-1, 1], 3) * rng.uniform(5, 30, 3)
    if "eight faint outliers" in kind:
        y[rng.choice(size, 8, replace=False)] -= rng.uniform(10, 30, 8)
    if "filters" in kind:
        filters = rng.integers(0, 3, size)
        y = y * (1 + filters) + 10 * filters
    if "trend" in kind:
        y += rng.choice([3, 20, 100]) * (t / NIGHTS if rng.random() < 0.5 else np.exp(-t / 40))
    if "airmass" in kind:
        y += rng.choice([50, 500]) * (t % 1 - 0.12) ** 2
    if "1/f" in kind:
        y += _red(rng, t, {"²": 2, "³": 3}.get(kind[3:4], 1))
    return {"t": t, "y": y, "dy": dy, "filters": filters}


CLASSES: dict[str, Callable[..., Any]] = {
    "R²": ModifiedRayleigh,
    "Z²₂": ModifiedZ2,
    "Z²₄": lambda **data: ModifiedZ2(**data, harmonics=4),
    "H": ModifiedH,
}
NOISES = [
    ("white", 15, "Z²₄"),
    ("white", 60, "R²"),
    ("white", 60, "H"),
    ("white", 1000, "Z²₂"),
    ("white, 1 h a night", 60, "Z²₄"),
    ("white, one tiny error", 60, "Z²₂"),
    ("wrong errors", 15, "Z²₂"),
    ("wrong errors", 100, "Z²₄"),
    ("three outliers", 15, "Z²₄"),
    ("three outliers", 60, "Z²₂"),
    ("eight faint outliers", 200, "Z²₂"),
    ("three filters", 30, "Z²₂"),
    ("airmass", 100, "Z²₂"),
    ("trend", 100, "Z²₂"),
    ("1/f", 300, "Z²₂"),
    ("1/f²", 60, "Z²₄"),
    ("1/f², even sampling", 1000, "Z²₂"),
    ("1/f³, even sampling", 300, "R²"),
]


def noise_probability(kind: str, size: int, name: str, run: int) -> float:
    data = _noise(kind, size, np.random.default_rng([size, run, *kind.encode()]))
    return CLASSES[name](**data).best_frequency(*BAND).false_alarm_probability


def noise(scale: float) -> str:
    """How often noise alone has a false-alarm probability below 10 % and below 1 %."""
    rows = []
    for kind, size, name in NOISES:
        runs = range(int(400 * scale))
        chances = np.array([noise_probability(kind, size, name, run) for run in runs])
        rows.append([kind, str(size), name, *(_percent(chances <= p, 1) for p in (0.1, 0.01))])
    return table(["Noise", "Points", "Statistic", "At 10 %", "At 1 %"], rows)


def _speed_jobs() -> Iterator[tuple[str, Callable[[], Any], Callable[[], Any]]]:
    rng = np.random.default_rng(1)
    t, dy = np.sort(rng.integers(0, 3400, 60) + rng.uniform(0, 0.2, 60)), np.full(60, 0.03)
    y = rng.normal(sum(0.4 / k * np.sin(2 * np.pi * k * 1.7 * t) for k in range(1, 7)), dy)
    band = STAR_BAND

    def theirs(terms: int = 1) -> Any:
        return LombScargle(t, y, dy, nterms=terms).power(STAR_GRID)

    yield "search, R²", lambda: ModifiedRayleigh(t, y, dy).best_frequency(*band), theirs
    yield "search, Z²₄", lambda: ModifiedZ2(t, y, dy, harmonics=4).best_frequency(*band), theirs
    for terms in (1, 4):
        z = ModifiedZ2(t, y, dy, harmonics=terms, statistic="fit")
        name = f"power, fit of {terms} harmonic{'s' * (terms > 1)}"
        yield name, lambda z=z: z.power(STAR_GRID), lambda terms=terms: theirs(terms)


def speed(scale: float) -> str:
    """A star of 60 points over 70,000 frequencies on one thread, beside LombScargle's power."""
    rows = []
    with conf.set_temp("threads", 1):
        for name, *jobs in _speed_jobs():
            ours, theirs = side_by_side(*jobs, rounds=max(int(3 * scale), 1))
            rows.append([name, show(ours), show(theirs), figure(ours / theirs)])
    return f"{table(['Job', 'modrayleigh', 'LombScargle', 'Ratio'], rows)}\n\n{machine()}"


STUDIES = {study.__name__: study for study in (stars, errors, noise, speed)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"some of {', '.join(STUDIES)} (default: all)")
    parser.add_argument("--scale", type=float, default=1, help="a fraction of the runs")
    parser.add_argument("--save", action="store_true", help="update the manual's tables")
    args = parser.parse_args()
    if args.save and args.scale != 1:
        parser.error("the manual's tables are made with all the runs")
    for name in args.studies or STUDIES:
        print(STUDIES[name].__doc__)
        publish(f"curves_{name}", STUDIES[name](args.scale), args.save)


if __name__ == "__main__":
    main()
