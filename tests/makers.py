"""Small inputs that many tests share."""

import numpy as np
from astropy.io import fits

from modrayleigh import simulate

WHOLE = np.array([[0.0, 1e4]])
ORBITS = np.array([[5800.0 * i, 5800.0 * i + 3200] for i in range(10)])
SPARSE = np.array([[0.0, 460], [5390, 5500], [5520, 5980], [10940, 11090], [11120, 11550]])
WINDOWS = {"whole": WHOLE, "orbits": ORBITS, "sparse": SPARSE}
TDB = {
    "MJDREFI": 56658,
    "MJDREFF": 0.000777592592592593,
    "TIMESYS": "TDB",
    "TIMEREF": "SOLARSYSTEM",
}


def noise(gti, size=1000, seed=0):
    return simulate.events(gti, n_events=size, seed=seed)


def nightly(rng, size=400):
    """Times in days, and unequal errors."""
    return np.sort(rng.integers(0, 150, size) + rng.uniform(0, 0.25, size)), rng.uniform(
        0.5, 1.5, size
    )


def assert_agree(power, expected, tolerance=1e-6):
    """Within ``tolerance * max(1, power)``."""
    power, expected = np.asarray(power), np.asarray(expected)
    assert power.shape == expected.shape
    assert np.max(np.abs(power - expected) / np.maximum(expected, 1)) <= tolerance


def table_hdu(name, columns, units=None, **keywords):
    """A binary table; time-like columns are in seconds unless ``units`` say otherwise."""
    units = {key: "s" for key in columns if key.upper() in ("TIME", "START", "STOP")} | (
        units or {}
    )
    made = []
    for key, values in columns.items():
        values = np.asarray(values)
        code = (
            f"{values.shape[1] if values.ndim > 1 else 1}{'D' if values.dtype.kind == 'f' else 'J'}"
        )
        made.append(fits.Column(key, code, units.get(key), array=values))
    hdu = fits.BinTableHDU.from_columns(made, name=name)
    hdu.header.update(keywords)
    return hdu


def gti_hdu(gti, name="GTI", **keywords):
    start, stop = np.reshape(gti, (-1, 2)).astype(float).T
    return table_hdu(name, {"START": start, "STOP": stop}, **keywords)


def write_fits(path, *hdus, **primary):
    head = fits.PrimaryHDU()
    head.header.update(primary)
    fits.HDUList([head, *hdus]).writeto(path)
    return path


def event_file(path, t, gti, columns=None, units=None, **keywords):
    events = table_hdu("EVENTS", {"TIME": t, **(columns or {})}, units, **(TDB | keywords))
    return write_fits(path, events, gti_hdu(gti))
