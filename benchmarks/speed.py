"""Time modrayleigh beside its peers. Run it alone on an idle machine; it takes a few minutes.

Times run from plain sorted arrays to powers, construction included, on all cores.
"""

import argparse
import json
import logging
import os
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from modrayleigh import ModifiedRayleigh, ModifiedZ2, simulate

from common import RESULTS, machine, publish, seconds, table

SPAN = 1e5
PER_TRIAL = 100e-9  # seconds of one core for each harmonic
Row = tuple[str, str, str, str, str, str]


def show(time: float) -> str:
    return (
        f"{time * 1e3:.3g} ms" if time < 1 else f"{time:.3g} s" if time < 999 else f"{time:.0f} s"
    )


def faster(name: str, ours: float, peer: str, theirs: float, target: float) -> Row:
    verdict = f"≥ {target:g}×" + ("" if theirs / ours >= target else " MISSED")
    return name, show(ours), peer, show(theirs), f"{theirs / ours:.4g}× faster", verdict


def costs(name: str, ours: float, other: str, theirs: float, target: float) -> Row:
    verdict = f"≤ {target:g}×" + ("" if ours / theirs <= target else " MISSED")
    return name, show(ours), other, show(theirs), f"{ours / theirs:.2f}× the time", verdict


def blind_data(events: int = 100_000, intervals: int = 20) -> tuple[Any, Any]:
    """Intervals of uneven length that cover about half of the span."""
    rng = np.random.default_rng(0)
    period = SPAN / intervals
    start = period * (np.arange(intervals) + rng.uniform(0, 0.2, intervals))
    gti = np.column_stack([start, start + period * rng.uniform(0.4, 0.7, intervals)])
    gti[0, 0], gti[-1, 1] = 0, SPAN
    return simulate.events(gti, n_events=events, seed=rng), gti


def blind_job(
    events: int = 100_000, size: int = 10**7, intervals: int = 20, **settings: Any
) -> Callable[[], Any]:
    t, gti = blind_data(events, intervals)
    frequency = np.arange(1, size + 1) / (5 * SPAN)
    return lambda: ModifiedZ2(t, gti=gti, harmonics=2, **settings).power(frequency)


def qffa(t: Any, low: float, high: float, harmonics: int, **settings: Any) -> Any:
    from hendrics.efsearch import search_with_qffa

    settings = {"search_fdot": False, "silent": True, **settings}
    return search_with_qffa(t, low, high, n=harmonics, **settings)


def narrow() -> Iterator[Row]:
    from stingray.pulse.search import z_n_search

    t = simulate.crab(0).value
    f = 29.70323496 + np.arange(-200, 201) / (100 * 19002)
    ours = seconds(lambda: ModifiedZ2(t, harmonics=5).power(f), 15)
    yield faster(
        "Narrow", ours, "stingray z_n_search", seconds(lambda: z_n_search(t, f, nharm=5), 2), 60
    )
    # HENDRICS makes its own grid: 32 frequencies here by default, and 400 at our spacing.
    for oversample in (100, 8):
        job = partial(qffa, t, f[0], f[-1], 5, nbin=64, oversample=oversample)
        yield faster("Narrow", ours, f"HENDRICS qffa, {job()[0].size} frequencies", seconds(job), 4)
    best = seconds(lambda: ModifiedZ2(t, harmonics=14).best_frequency(f[0], f[-1]), 7)
    yield costs("Narrow, best of 14", best, "Narrow", ours, 8)


def blind() -> Iterator[Row]:
    import finufft

    t, gti = blind_data()
    ours = seconds(blind_job(), 4)
    part = seconds(lambda: qffa(t, 10, 10.1, 2), 2) * 200
    yield faster("Blind", ours, "HENDRICS qffa, from 1/200", part, 100)
    x, ones = 2 * np.pi * (t - SPAN / 2) / (5 * SPAN), np.ones(t.size, dtype=complex)
    bare = seconds(lambda: [finufft.nufft1d1(k * x, ones, 10**7, eps=1e-9) for k in (1, 2)], 3)
    yield costs("Blind", ours, "two bare finufft calls", bare, 1.5)
    yield costs("Many intervals", seconds(blind_job(intervals=40_000), 3), "Blind", ours, 3)
    yield costs("Joint", seconds(blind_job(statistic="joint"), 3), "Blind", ours, 3)
    tenth = seconds(blind_job(size=10**6))
    yield costs("Blind", ours, "1/10 of the frequencies", tenth, 13)
    yield costs("Blind, 1e6 events", seconds(blind_job(10**6), 2), "Blind", ours, 13)
    sample = np.arange(1, 10**6, 2000) / (5 * SPAN)
    direct = seconds(lambda: ModifiedZ2(t, gti=gti).power(sample, method="slow"), 2) * 2000
    yield faster("Blind, 1e6 frequencies", tenth, "direct sum, from 1/2000", direct, 300)


def light_curve() -> Iterator[Row]:
    import nifty_ls
    from astropy.timeseries import LombScargle

    rng = np.random.default_rng(0)
    t, dy = np.sort(rng.uniform(0, SPAN, 100_000)), rng.uniform(0.5, 1.5, 100_000)
    y, f = rng.normal(10, dy), np.arange(1, 10**6 + 1) / (5 * SPAN)
    ours = seconds(lambda: ModifiedRayleigh(t, y, dy).power(f), 9)
    nifty = seconds(lambda: nifty_ls.lombscargle(t, y, dy, fmin=f[0], fmax=f[-1], Nf=f.size), 9)
    yield faster("Light curve", ours, "nifty-ls", nifty, 1)
    fast = seconds(
        lambda: LombScargle(t, y, dy).power(f, method="fast", assume_regular_frequency=True), 2
    )
    yield faster("Light curve", ours, "astropy, fast", fast, 10)


def small() -> Iterator[Row]:
    from stingray.pulse.search import z_n_search

    runs = np.sort(np.random.default_rng(0).uniform(0, 1e4, (200, 5000)))
    f = np.linspace(0.5e-4, 6.5e-4, 127)
    ours = seconds(lambda: [ModifiedRayleigh(t).power(f) for t in runs]) / len(runs)
    theirs = seconds(lambda: [z_n_search(t, f, nharm=1) for t in runs]) / len(runs)
    yield faster("Small", ours, "stingray z_n_search", theirs, 1)


def plane() -> Iterator[Row]:
    t, gti = blind_data()
    f, fdot = 10 + np.arange(10_000) / (10 * SPAN), (np.arange(200) - 100) / (2 * SPAN**2)
    ours = seconds(lambda: ModifiedZ2(t, gti=gti).power(f[None, :], fdot=fdot[:, None]))
    trials = qffa(t, 10, 10.005, 2, search_fdot=True)[2].size
    theirs = seconds(lambda: qffa(t, 10, 10.005, 2, search_fdot=True), 2) / trials * 2e6
    yield faster("Plane", ours, "HENDRICS qffa, per trial", theirs, 20)


def cluster() -> Iterator[Row]:
    from distributed import Client, LocalCluster

    t, gti = blind_data()
    z, times = ModifiedZ2(t, gti=gti), []
    for workers in (1, 2):
        with (
            LocalCluster(
                n_workers=workers, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
            ) as pool,
            Client(pool) as client,
        ):
            times.append(seconds(lambda client=client: z.candidates(1, 100, executor=client), 2))
    yield faster("Two Dask workers", times[1], "one worker", times[0], 1.7)


def reading() -> Iterator[Row]:
    t = np.sort(np.random.default_rng(0).uniform(5e8, 5e8 + SPAN, 10**7))
    columns = [
        fits.Column("TIME", "D", "s", array=t),
        fits.Column("PI", "I", array=np.ones(t.size)),
    ]
    events = fits.BinTableHDU.from_columns(columns, name="EVENTS")
    events.header.update(
        MJDREFI=56658, MJDREFF=7.8e-4, TIMESYS="TDB", TIMEZERO=1.5, TIMEREF="SOLARSYSTEM"
    )
    # Half a per cent of the events lie outside the intervals, as is usual.
    edges = 5e8 + SPAN / 20 * np.arange(20)
    limits = [
        fits.Column("START", "D", "s", array=edges),
        fits.Column("STOP", "D", "s", array=edges + 0.995 * SPAN / 20),
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.evt")
        fits.HDUList(
            [fits.PrimaryHDU(), events, fits.BinTableHDU.from_columns(limits, name="GTI")]
        ).writeto(path)

        def load() -> Any:
            with fits.open(path) as hdus:
                return hdus[1].data["TIME"].astype(float)

        yield costs(
            "Read 1e7 events",
            seconds(lambda: ModifiedZ2.read(path), 9),
            "astropy, time column",
            seconds(load, 9),
            3,
        )
        tracemalloc.start()
        ModifiedZ2.read(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    target = "≤ 5×" + " MISSED" * (peak > 5 * t.nbytes)
    yield (
        "Read, peak memory",
        f"{peak / 1e6:.0f} MB",
        "the time column",
        "80 MB",
        f"{peak / t.nbytes:.2f}× the size",
        target,
    )


def _in_new_process(code: str) -> list[float]:
    result = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        check=True,
        cwd=Path(__file__).parent,
    )
    return [float(word) for word in result.stdout.split()]


def importing() -> Iterator[Row]:
    code = "import time, astropy.timeseries; start = time.time()\n"
    code += "import modrayleigh; print(time.time() - start)"
    extra = min(_in_new_process(code)[0] for _ in range(5))
    yield (
        "Import",
        show(extra),
        "on top of astropy.timeseries",
        "",
        "",
        "< 200 ms" + " MISSED" * (extra >= 0.2),
    )


def long_scan() -> Iterator[Row]:
    code = """
import re, time, speed
t, gti = speed.blind_data()
start = time.time()
speed.ModifiedZ2(t, gti=gti).best_frequency(1, 1001)
print(time.time() - start, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
    time, kilobytes = _in_new_process(code)
    peak = kilobytes * 1024 / 1e6
    yield (
        "Scan of 1e9 frequencies",
        show(time),
        "peak memory",
        f"{peak:.0f} MB",
        "",
        "< 1 GB" + " MISSED" * (peak >= 1000),
    )


def scaling() -> dict[str, Any]:
    """Times of Blind at other sizes, for the manual's plot."""
    sizes = [10**n for n in range(3, 9)]
    curves = {
        str(events): [seconds(blind_job(events, size), 1) for size in sizes[:-1]]
        for events in (10**4, 10**5, 10**6)
    }
    t, gti = blind_data()
    direct = [
        seconds(
            lambda n=n: ModifiedZ2(t, gti=gti).power(
                np.arange(1, n + 1) / (5 * SPAN), method="slow"
            ),
            1,
        )
        for n in (10, 100, 1000)
    ]
    return {"frequencies": sizes[:-1], "events": curves, "direct": [[10, 100, 1000], direct]}


def cost() -> str:
    """The manual's formula for the time of a search, beside measured times."""
    rows = []
    cases = [
        (1e5, 1, 40, 0),
        (1e5, 2, 20, 0),
        (1e5, 5, 4, 0),
        (1e4, 2, 20, 0),
        (1e6, 2, 20, 0),
        (1e5, 2, 0.1, 200),
    ]
    for events, k, band, steps in cases:
        t, gti = blind_data(int(events))
        limit = steps / (2 * k * SPAN**2)
        z = ModifiedZ2(t, gti=gti, harmonics=k)
        time = seconds(partial(z.best_frequency, 10, 10 + band, fdot_range=(-limit, limit)), 1)
        trials = 5 * k * SPAN * band * (1 + steps)
        formula = PER_TRIAL * k * trials * (3 if steps else 1) / (os.cpu_count() or 1)
        rows.append(
            (f"{events:.0e}", str(k), str(1 + steps), f"{trials:.1e}", show(formula), show(time))
        )
    header = ("Events", "Harmonics", "Derivatives", "Trials", "Formula", "Measured")
    return (
        f"The time is then about {PER_TRIAL * 1e9:.0f} ns × harmonics × trials / cores, and three "
        "times that with derivatives. It grows slowly with the number of events up to a few "
        f"million, and in proportion to it beyond.\n\n{table(header, rows)}\n\n{machine()}"
    )


WORKLOADS = {
    job.__name__: job
    for job in (narrow, blind, light_curve, small, plane, cluster, reading, importing, long_scan)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "workloads", nargs="*", help=f"some of {', '.join(WORKLOADS)} (default: all)"
    )
    parser.add_argument("--save", action="store_true", help="run everything and update the manual")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    rows = [
        row for name in (not args.save and args.workloads) or WORKLOADS for row in WORKLOADS[name]()
    ]
    text = table(("Workload", "Ours", "Compared with", "Theirs", "Ratio", "Target"), rows)
    publish(
        "speed",
        text + "\n\n" + machine("stingray", "hendrics", "nifty-ls", "distributed"),
        args.save,
    )
    if args.save:
        publish("cost", cost(), True)
        (RESULTS / "scaling.json").write_text(json.dumps(scaling(), indent=1) + "\n")


if __name__ == "__main__":
    main()
