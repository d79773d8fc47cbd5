"""Time modrayleigh beside its peers. Run it alone on an idle machine; it takes ten minutes.

Times run from plain sorted arrays to powers, construction included, on all cores.
"""

import argparse
import logging
import os
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from timeit import timeit
from typing import Any

import numpy as np
from astropy.io import fits

from modrayleigh import ModifiedRayleigh, ModifiedZ2, simulate

from common import figure, machine, publish, show, side_by_side, table
from jobs import SPAN, blind_data, blind_job

#: Starting a Dask cluster changes the environment, in ways that slow a new process down.
ENVIRONMENT = dict(os.environ)
Row = tuple[str, str, str, str, str, str]


def verdict(target: str, met: bool) -> str:
    return target if met else f"{target} MISSED"


def faster(name: str, ours: float, peer: str, theirs: float, target: float) -> Row:
    result = f"{figure(theirs / ours)}× faster", verdict(f"≥ {target:g}×", theirs / ours >= target)
    return name, show(ours), peer, show(theirs), *result


def costs(name: str, ours: float, other: str, theirs: float, target: float) -> Row:
    result = f"{ours / theirs:.2f}× the time", verdict(f"≤ {target:g}×", ours / theirs <= target)
    return name, show(ours), other, show(theirs), *result


def qffa(t: Any, low: float, high: float, harmonics: int, **settings: Any) -> Any:
    from hendrics.efsearch import search_with_qffa

    settings = {"search_fdot": False, "silent": True, **settings}
    return search_with_qffa(t, low, high, n=harmonics, **settings)


def narrow() -> Iterator[Row]:
    from stingray.pulse.search import z_n_search

    t = simulate.crab(0).value
    f = 29.70323496 + np.arange(-200, 201) / (100 * 19002)
    more = np.sort(np.random.default_rng(0).uniform(t[0], t[-1], 10 * t.size))
    # HENDRICS makes its own grid: 400 frequencies at our spacing, and 32 by default.
    folds = [partial(qffa, t, f[0], f[-1], 5, nbin=64, oversample=n) for n in (100, 8)]
    ours, tenfold, best, *folded = side_by_side(
        lambda: ModifiedZ2(t, harmonics=5).power(f),
        lambda: ModifiedZ2(more, harmonics=5).power(f),
        lambda: ModifiedZ2(t, harmonics=14).best_frequency(f[0], f[-1]),
        *folds,
        rounds=25,
    )
    [theirs] = side_by_side(lambda: z_n_search(t, f, nharm=5), rounds=2)
    yield faster("Narrow", ours, "stingray z_n_search", theirs, 60)
    for fold, time in zip(folds, folded, strict=True):
        yield faster("Narrow", ours, f"HENDRICS qffa, {fold()[0].size} frequencies", time, 4)
    yield costs("Narrow, 10× the events", tenfold, "Narrow", ours, 13)
    yield costs("Narrow, best of 14", best, "Narrow", ours, 8)


def blind() -> Iterator[Row]:
    import finufft

    t = blind_data()[0]
    x, ones = 2 * np.pi * (t - SPAN / 2) / (5 * SPAN), np.ones(t.size, dtype=complex)
    ours, part, bare, many, joint, tenth, tenfold, direct = side_by_side(
        blind_job(),
        lambda: qffa(t, 10, 10.1, 2),
        lambda: [finufft.nufft1d1(k * x, ones, 10**7, eps=1e-9) for k in (1, 2)],
        blind_job(intervals=40_000),
        blind_job(statistic="joint"),
        blind_job(size=10**6),
        blind_job(events=10**6),
        blind_job(size=500, method="slow"),
        rounds=3,
    )
    yield faster("Blind", ours, "HENDRICS qffa, from 1/200", 200 * part, 100)
    yield costs("Blind", ours, "two bare finufft calls", bare, 1.5)
    yield costs("Blind", ours, "1/10 of the frequencies", tenth, 13)
    yield costs("Blind, 1e6 events", tenfold, "Blind", ours, 13)
    yield faster("Blind, 1e6 frequencies", tenth, "direct sum, from 1/2000", 2000 * direct, 300)
    yield costs("Many intervals", many, "Blind", ours, 3)
    yield costs("Joint", joint, "Blind", ours, 3)


def light_curve() -> Iterator[Row]:
    import nifty_ls
    from astropy.timeseries import LombScargle

    rng = np.random.default_rng(0)
    t, dy = np.sort(rng.uniform(0, SPAN, 100_000)), rng.uniform(0.5, 1.5, 100_000)
    y, f = rng.normal(10, dy), np.arange(1, 10**6 + 1) / (5 * SPAN)
    ours, nifty = side_by_side(
        lambda: ModifiedRayleigh(t, y, dy).power(f),
        lambda: nifty_ls.lombscargle(t, y, dy, fmin=f[0], fmax=f[-1], Nf=f.size),
        rounds=9,
    )
    yield faster("Light curve", ours, "nifty-ls", nifty, 1)
    [fast] = side_by_side(
        lambda: LombScargle(t, y, dy).power(f, method="fast", assume_regular_frequency=True),
        rounds=2,
    )
    yield faster("Light curve", ours, "astropy, fast", fast, 10)


def small() -> Iterator[Row]:
    from stingray.pulse.search import z_n_search

    runs = np.sort(np.random.default_rng(0).uniform(0, 1e4, (200, 5000)))
    f = np.linspace(0.5e-4, 6.5e-4, 127)
    ours, theirs = side_by_side(
        lambda: [ModifiedRayleigh(t).power(f) for t in runs],
        lambda: [z_n_search(t, f, nharm=1) for t in runs],
        rounds=5,
    )
    yield faster("Small", ours / len(runs), "stingray z_n_search", theirs / len(runs), 1)


def plane() -> Iterator[Row]:
    t, gti = blind_data()
    f, fdot = 10 + np.arange(10_000) / (10 * SPAN), (np.arange(200) - 100) / (2 * SPAN**2)
    folds = partial(qffa, t, 10, 10.005, 2, search_fdot=True)
    ours, theirs = side_by_side(
        lambda: ModifiedZ2(t, gti=gti).power(f[None, :], fdot=fdot[:, None]), folds, rounds=3
    )
    scale = f.size * fdot.size / folds()[2].size
    yield faster("Plane", ours, "HENDRICS qffa, per trial", scale * theirs, 20)


def cluster() -> Iterator[Row]:
    from distributed import Client, LocalCluster

    t, gti = blind_data()
    search, times = partial(ModifiedZ2(t, gti=gti).candidates, 1), []
    settings = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    # An idle cluster takes a share of the cores, so each turn starts its own.
    for workers in (1, 2, 1, 2):
        with LocalCluster(n_workers=workers, **settings) as pool, Client(pool) as client:
            search(6, executor=client)
            times.append(timeit(partial(search, 101, executor=client), number=1))
    yield faster("Two Dask workers", min(times[1::2]), "one worker", min(times[::2]), 1.7)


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

        ours, theirs = side_by_side(lambda: ModifiedZ2.read(path), load, rounds=9)
        yield costs("Read 1e7 events", ours, "astropy, time column", theirs, 3)
        tracemalloc.start()
        ModifiedZ2.read(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    ratio = peak / t.nbytes
    result = f"{ratio:.2f}× the size", verdict("≤ 5×", ratio <= 5)
    yield "Read, peak memory", f"{peak / 1e6:.0f} MB", "the time column", "80 MB", *result


def _in_new_process(code: str) -> list[float]:
    result = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        check=True,
        cwd=Path(__file__).parent,
        env=ENVIRONMENT,
    )
    return [float(word) for word in result.stdout.split()]


def importing() -> Iterator[Row]:
    code = "import time, astropy.timeseries; start = time.time()\n"
    code += "import modrayleigh; print(time.time() - start)"
    extra = min(_in_new_process(code)[0] for _ in range(5))
    yield "Import", show(extra), "", "", "", verdict("< 200 ms", extra < 0.2)


def long_scan() -> Iterator[Row]:
    code = """
import re, time, jobs, modrayleigh
t, gti = jobs.blind_data()
start = time.time()
modrayleigh.ModifiedZ2(t, gti=gti).best_frequency(1, 1001)
print(time.time() - start, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
    time, kilobytes = _in_new_process(code)
    peak = kilobytes * 1024 / 1e6
    yield "Long scan", show(time), "", "", "", ""
    yield "Long scan, peak memory", f"{peak:.0f} MB", "", "", "", verdict("< 1 GB", peak < 1000)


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
    if unknown := set(args.workloads) - set(WORKLOADS):
        parser.error(f"no such workload: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    rows: list[Row] = []
    for name in (not args.save and args.workloads) or WORKLOADS:
        print(f"Timing {name}", file=sys.stderr, flush=True)
        rows += WORKLOADS[name]()
    text = table(("Workload", "Ours", "Compared with", "Theirs", "Ratio", "Target"), rows)
    versions = machine("stingray", "hendrics", "nifty-ls", "distributed")
    publish("speed", f"{text}\n\n{versions}", args.save)


if __name__ == "__main__":
    main()
