"""One data set in random ordinary forms, and then with random damage."""

import gzip
import io
import tracemalloc
import warnings

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

from modrayleigh import ModifiedZ2, ModRayleighWarning

from makers import ORBITS, assert_agree, gti_hdu, noise, table_hdu

RNG = np.random.default_rng(0)
EVENTS, HERTZ = noise(ORBITS, 200), np.array([1.7e-4, 3e-3, 0.21])
SECONDS = np.sort(RNG.choice(20 * 86400, 30, replace=False))
MAG, ERR = RNG.normal(12, 0.3, 30).round(3), RNG.uniform(0.02, 0.2, 30).round(3)
DAILY = np.array([0.11, 1.37, 3.9])
DATES = Time(60000, SECONDS / 86400, format="mjd", precision=0).isot
TIME_COLUMNS = {
    "MJD": [[f"{60000 + s / 86400:.10f}" for s in SECONDS]],
    "Time (s)": [[f"{s}.0" for s in SECONDS]],
    "t[h]": [[f"{s / 3600:.12E}" for s in SECONDS]],
    "date": [DATES],
    "timestamp": [np.char.replace(DATES, "T", " ")],
    "Date+UT": np.char.partition(DATES, "T").T[::2],
}


@st.composite
def star_as_text(draw):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    delimiter, decimal = pick(",.", "\t.", " .", "|.", ";.", ";,", "\t,", " ,")
    time = pick(*TIME_COLUMNS)
    names = [*time.split("+"), *pick(("mag", "mag_err"), ("Magnitude", "MagErr"), ("MAG", "e_MAG"))]
    rows = [
        [str(cell).replace(".", decimal) for cell in row]
        for row in zip(*TIME_COLUMNS[time], MAG, ERR, strict=True)
    ]
    spoiled = pick(None, "99.99", "<13.5", "NaN", "twice")
    if spoiled:
        rows.append(
            [
                *rows[3][:-2],
                rows[3][-2] if spoiled == "twice" else spoiled.replace(".", decimal),
                rows[3][-1],
            ]
        )
    if note := pick(None, "cloud", '"05 12 33"'):
        names.append("note")
        every = pick(1, 2, 9)
        rows = [row + [note] * (i % every == 0) for i, row in enumerate(rows)]
    lines = [delimiter.join(row) for row in draw(st.permutations(rows))]
    lines.insert(draw(st.integers(0, 30)), pick("", "# a pause"))
    header = [
        pick("", "Photometry of RR Lyr", "# 2 m telescope"),
        pick("", "# ") + delimiter.join(names),
    ]
    text = pick("\n", "\r\n", "\r").join(header + lines)
    return text.encode(pick("utf-8", "utf-8-sig", "utf-16"))


@st.composite
def events_as_fits(draw):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    unit, zero = pick("s", "d", "ms"), pick(0.0, 1000.25)
    size = u.Unit(unit).to(u.s)
    keywords = pick(
        {}, {"MJDREF": 55000.5}, {"MJDREFI": 55000, "MJDREFF": "0.5"}, {"JDREF": 2455001}
    )
    keywords = keywords | pick({}, {"TIMESYS": "TT"}, {"TIMESYS": "TDB"})
    keywords |= {pick("TIMEZERO", "TIMEOFFS"): zero}
    values, name = (EVENTS - zero) / size, pick("TIME", "time")
    form = pick("plain", "two parts", "scaled")
    own = {"TCRVL1": 3.0, "TCDLT1": 0.25} if form == "scaled" else {}
    values = (values - 3) * 4 if own else values
    values = np.column_stack(np.divmod(values, 1)) if form == "two parts" else values
    stated, more = pick((unit, {}), (None, {"TCUNI1": unit}))
    in_primary = draw(st.booleans())
    order = pick(slice(None), slice(None, None, -1))
    events = table_hdu(
        "EVENTS",
        {name: values[order]},
        {name: stated},
        **own,
        **more,
        **({} if in_primary else keywords),
    )
    gti = gti_hdu(ORBITS[order] - zero, pick("GTI", "STDGTI"))
    primary, stream = fits.PrimaryHDU(), io.BytesIO()
    primary.header.update(keywords if in_primary else {})
    fits.HDUList([primary, *[events, gti][order]]).writeto(stream)
    return stream.getvalue()


def written(kind):
    stream = io.StringIO() if kind.startswith("ascii") else io.BytesIO()
    table = Table({"time": SECONDS * u.s, "mag": MAG, "mag_err": ERR})
    np.save(stream, table.as_array()) if kind == "npy" else table.write(stream, format=kind)
    return stream.getvalue().encode() if kind.startswith("ascii") else stream.getvalue()


OTHERS = [
    written(kind) for kind in ("ascii.ecsv", "ascii.ipac", "ascii.mrt", "votable", "npy", "fits")
]
OTHERS += [
    gzip.compress(OTHERS[0], mtime=0),
    b"READ SERR 2\nLAB X (s)\n1 5 1\n2 6 1\nNO NO NO\n4 3 1\n",
]


@pytest.mark.filterwarnings("ignore:Dropped 1 of 31")
@settings(max_examples=100)
@given(star_as_text(), st.booleans())
def test_a_star_in_any_ordinary_text_has_the_same_power(content, packed):
    z = ModifiedZ2.read(io.BytesIO(gzip.compress(content) if packed else content))
    assert_agree(z.power(DAILY / u.d), ModifiedZ2(SECONDS / 86400, MAG, ERR).power(DAILY))


@settings(max_examples=60)
@given(events_as_fits())
def test_events_in_any_ordinary_fits_have_the_same_power(content):
    z = ModifiedZ2.read(io.BytesIO(content))
    assert_agree(z.power(HERTZ * u.Hz), ModifiedZ2(EVENTS, gti=ORBITS).power(HERTZ))


def mutated(content, rng):
    """Cut short, or with a few bytes changed, added or lost, mostly where there is something."""
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        filled = np.flatnonzero(np.array(content) > 32)
        at = rng.choice(filled) if filled.size else 0
        junk = rng.choice(
            [b"-", b"9", b"0", b" ", b"'", b'"', b",", b"\n", b"E", b"\0", b"\xff", b"T"]
        )
        kind = rng.integers(10)
        content[at : None if kind == 0 else at + (kind > 1)] = b"" if kind in (0, 2) else junk
    return bytes(content)


@settings(max_examples=60)
@given(st.one_of(star_as_text(), events_as_fits(), st.sampled_from(OTHERS)), st.integers(0, 999))
def test_a_damaged_file_is_read_or_refused_by_its_name(content, seed):
    rng = np.random.default_rng(seed)
    for _ in range(4):
        stream, problem = io.BytesIO(mutated(content, rng)), "damaged.dat"
        stream.name = "damaged.dat"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                assert len(ModifiedZ2.read(stream).t) > 1
            except (ValueError, OSError) as error:
                problem = str(error)
        assert problem.startswith("damaged.dat")


@pytest.mark.parametrize(("header", "row"), [("", "{:.7f}"), ("time;pi", "{:.7f};117")])
def test_reading_text_takes_under_100_bytes_for_each_event(tmp_path, header, row):
    times = 7e8 + noise([[0, 1e4]], 30_000)
    (tmp_path / "a.txt").write_text("\n".join([header, *map(row.format, times)]))
    ModifiedZ2.read(io.StringIO("1\n2\n4"))  # imports
    tracemalloc.start()
    z = ModifiedZ2.read(tmp_path / "a.txt")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(z.t, times, rtol=0, atol=2e-7)
    assert peak < 100 * times.size


def test_reading_dates_takes_under_100_bytes_for_each_event(tmp_path):
    """So many that the 2 MB of one block of lines do not count."""
    dates = Time(60000, noise([[0, 1e4]], 100_000) / 86400, format="mjd", precision=6)
    (tmp_path / "a.txt").write_text("\n".join(dates.isot))
    ModifiedZ2.read(io.StringIO("\n".join(dates[:9].isot)))  # imports
    tracemalloc.start()
    z = ModifiedZ2.read(tmp_path / "a.txt")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose((z.t - dates).sec, 0, atol=6e-7)
    assert peak < 100 * dates.size


@pytest.mark.parametrize("stray", [1e15, -9e18, 1.7e308])
def test_a_stray_time_costs_the_others_no_precision(stray):
    with pytest.warns(ModRayleighWarning, match="Dropped 1 of 201 rows whose time"):
        z = ModifiedZ2(np.insert(EVENTS, 7, stray) * u.d, gti=ORBITS * u.d)
    assert_agree(z.power(HERTZ / u.d), ModifiedZ2(EVENTS, gti=ORBITS).power(HERTZ))


def test_times_too_large_to_work_with_are_refused():
    with pytest.raises(ValueError, match="beyond any calendar"):
        ModifiedZ2([1, 2, 1.7e308] * u.d, gti=[[0, 3]] * u.s)
