"""Time against size: the manual's cost formula and its plot. Run it alone on an idle machine."""

import argparse
import json
from functools import partial
from typing import Any

from modrayleigh import ModifiedZ2

from common import CORES, RESULTS, machine, publish, show, side_by_side, table
from jobs import SPAN, blind_data, blind_job

#: Events, harmonics, band in Hz, and steps in the derivative. The first sets the formula's unit.
SEARCHES = [
    (100_000, 2, 20, 0),
    (100_000, 2, 60, 0),
    (100_000, 1, 60, 0),
    (100_000, 8, 1, 0),
    (5_000, 2, 20, 0),
    (5_000_000, 2, 10, 0),
    (500_000, 16, 0.2, 0),
    (100_000, 2, 0.1, 100),
    (500_000, 4, 0.05, 40),
]


def cost() -> str:
    """The formula's times beside measured ones."""
    jobs, units, rows = [], [], []
    for events, k, band, steps in SEARCHES:
        t, gti = blind_data(events)
        limit = steps / (2 * k * SPAN**2)
        z = ModifiedZ2(t, gti=gti, harmonics=k)
        jobs.append(partial(z.best_frequency, 10, 10 + band, fdot_range=(-limit, limit)))
        trials = 5 * k * SPAN * band * (1 + steps)
        units.append(k * trials * (1 + k * events / 5e6) * (2 if steps else 1) / CORES)
        rows.append((f"{events:,}", str(k), str(1 + steps), f"{trials:.1e}"))
    times = side_by_side(*jobs, rounds=2)
    unit = times[0] / units[0]
    header = ("Events", "Harmonics", "Derivatives", "Trials", "Formula", "Measured", "Ratio")
    body = [
        (*row, show(unit * own), show(time), f"{time / (unit * own):.2f}")
        for row, own, time in zip(rows, units, times, strict=True)
    ]
    return f"{table(header, body)}\n\nThe first row gives c = {unit * 1e9:.0f} ns. {machine()}"


def scaling() -> dict[str, Any]:
    """Times of the blind search at other sizes."""
    sizes, few = [10**n for n in range(3, 8)], [10, 100, 1000]
    curves = {
        str(events): side_by_side(*(blind_job(events, size) for size in sizes), rounds=3)
        for events in (10**4, 10**5, 10**6)
    }
    direct = side_by_side(*(blind_job(size=size, method="slow") for size in few), rounds=1)
    return {"frequencies": sizes, "events": curves, "direct": [few, direct]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--save", action="store_true", help="update the manual, and its plot")
    save = parser.parse_args().save
    publish("cost", cost(), save)
    if save:
        (RESULTS / "scaling.json").write_text(json.dumps(scaling(), indent=1) + "\n")


if __name__ == "__main__":
    main()
