"""Formats that other libraries read, and objects that users already hold."""

import gzip
import io
import time
import zipfile

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time
from astropy.timeseries import BinnedTimeSeries
from astropy.utils import iers

from modrayleigh import GoodTimeIntervals, ModifiedZ2, ModRayleighWarning

from makers import ORBITS, TDB, assert_agree, event_file, noise, table_hdu, write_fits

T, F = noise(ORBITS, 500), np.linspace(1e-4, 0.02, 10) * u.Hz
EXPECTED = ModifiedZ2(T, gti=ORBITS).power(F.value)
STAR = Table(
    {"time": [0.5, 1.25, 3.5] * u.d, "flux": [3, 5.5, 4] * u.Jy, "flux_err": [1, 2, 1.5] * u.Jy}
)
read = ModifiedZ2.read


@pytest.mark.parametrize(
    ("kind", "library", "units"),
    [
        ("ascii.ipac", None, True),
        ("ascii.mrt", None, True),
        ("votable", None, True),
        ("hdf5", "h5py", True),
        ("parquet", "pyarrow", True),
        ("ascii.html", "bs4", False),
        ("ascii.rdb", None, False),
        ("ascii.rst", None, False),
        ("ascii.fixed_width", None, False),
        ("ascii.fixed_width_two_line", None, False),
        ("ascii.latex", None, False),
    ],
)
def test_what_astropy_writes_is_read_whatever_its_name(tmp_path, kind, library, units):
    pytest.importorskip(library or "numpy")
    table = STAR if units else Table(STAR.as_array())
    table.write(
        tmp_path / "star",
        format=kind,
        **{"path": "a", "serialize_meta": True} if library == "h5py" else {},
    )
    z = read(tmp_path / "star")
    for found, column in zip((z.t, z.y, z.dy), table.itercols(), strict=True):
        assert (np.asarray(found).tolist(), getattr(found, "unit", None)) == (
            list(column),
            column.unit,
        )


def test_arrays_are_read_by_position_or_by_name_and_never_unpickled(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, STAR.as_array())
    assert read(path).dy.tolist() == [1, 2, 1.5]
    np.save(path, np.transpose([T, T**2]))
    assert (read(path, signal_column_name="col2").y == T**2).all()
    for array, cause in ((np.array([T, T]), "a row for each time"), (T.astype(object), "pickle")):
        np.save(path, array)
        with pytest.raises(ValueError, match=f"a.npy.*{cause}"):
            read(path)


def test_a_zip_is_read_if_it_holds_one_file(tmp_path):
    path, events = tmp_path / "a.zip", event_file(tmp_path / "a.evt", T, ORBITS)
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(events, "data/a.evt")
        archive.writestr("__MACOSX/data/._a.evt", "")
    assert_agree(read(path).power(F), EXPECTED)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("b.evt", "")
    with pytest.raises(ValueError, match=r"a.zip.*2 files"):
        read(path)


def test_oversize_input_is_refused_at_once_with_its_size():
    bomb, line = gzip.compress(bytes(1 << 24)) * 600, "1.5 " * 50_000
    for call, size in (
        (lambda: read(io.BytesIO(bomb)), r"about [\d.]+ GB.*unpack"),
        (lambda: read(io.StringIO(line)), "50000 values"),
        (lambda: GoodTimeIntervals([[0, 1]]).split(1e-8), r"1e\+08 intervals.*max_length"),
    ):
        start = time.process_time()
        with pytest.raises(ValueError, match=size):
            call()
        assert time.process_time() - start < 1


def test_a_votable_whose_rows_are_elsewhere_is_refused(tmp_path):
    text = f'<VOTABLE><RESOURCE><TABLE><DATA><FITS><STREAM href="{(tmp_path / "x").as_uri()}"/>'
    with pytest.raises(ValueError, match="not fetched"):
        read(io.StringIO(text))


def test_the_constructor_takes_paths_and_hdus_and_leaves_them_as_they_were(tmp_path):
    path = event_file(tmp_path / "a.evt", T, ORBITS, {"W": T + 1})
    with fits.open(path) as hdus:
        for held in (path, str(path), [path], hdus, hdus):
            z = ModifiedZ2(held)
            assert z.gti == GoodTimeIntervals.read(path)
            assert_agree(z.power(F), EXPECTED)
        assert (ModifiedZ2(hdus[1], gti="auto").t == z.t).all()
        assert_agree(ModifiedZ2(hdus, weights="w").power(F), read(path, weights="w").power(F))
        assert (hdus[1].data["TIME"] == T).all()


@pytest.mark.filterwarnings("ignore:::stingray")
def test_stingray_objects_bring_their_intervals_and_reference(tmp_path):
    stingray = pytest.importorskip("stingray")
    keywords = {
        "TSTART": 0.0,
        "TSTOP": 6e4,
        "TIMEZERO": 5.0,
        "TELESCOP": "NICER",
        "INSTRUME": "XTI",
    }
    path = event_file(tmp_path / "a.evt", T, ORBITS, {"PI": np.arange(T.size)}, **keywords)
    events = stingray.EventList.read(str(path), "hea")
    before = events.time.copy()
    z, from_file = ModifiedZ2(events), read(path)
    assert z.t.scale == "tdb"
    assert np.abs((z.t - from_file.t).sec).max() < 1e-6
    assert_agree(z.power(F), from_file.power(F))
    assert read(events, energy_range=[1, 2] * u.keV).t.size == 100
    assert (events.time == before).all()
    with pytest.warns(ModRayleighWarning, match="gap"):
        assert ModifiedZ2(stingray.EventList(T)).t.unit == u.s
    counts = np.arange(20) % 7
    z = ModifiedZ2(
        stingray.Lightcurve(np.arange(20.0), counts, dt=1, mjdref=55000, gti=[[-0.5, 19.5]])
    )
    assert (z.y.tolist(), z.dy, z.t[0].mjd) == (counts.tolist(), None, 55000)


def test_utc_is_read_without_looking_for_leap_seconds_online(tmp_path, monkeypatch):
    """Before version 8, astropy may do that on the first change of scale from or to UTC."""
    allowed, convert = [], Time._set_scale

    def watched(time, scale):
        if "utc" in (time.scale, scale) and time.scale != scale:
            allowed.append(iers.conf.auto_download)
        with iers.conf.set_temp("auto_download", False):
            convert(time, scale)

    monkeypatch.setattr(Time, "_set_scale", watched)
    utc = TDB | {"TIMESYS": "UTC"}
    dates = Time(60000 + np.arange(4) ** 2, format="mjd")
    with iers.conf.set_temp("auto_download", False):
        binned = BinnedTimeSeries(
            time_bin_start=dates, time_bin_size=[1] * 4 * u.h, data={"flux": T[:4]}
        )
    plain = table_hdu("RATE", {"TIME": dates.mjd, "RATE": T[:4]}, {"TIME": "d"}, MJDREF=0.0)
    with iers.conf.set_temp("auto_download", True):
        for data in (
            event_file(tmp_path / "a.evt", T, ORBITS, **utc),
            write_fits(tmp_path / "b.lc", plain),
            io.StringIO("date,UT,flux\n2024-01-01,01:00,1\n2024-01-02,03:00,2\n2024-01-04,02:00,4"),
            binned,
            list(dates),
        ):
            z = ModifiedZ2(data, gti="auto")
            assert z.t[0].mjd <= z.epoch.mjd <= z.gti.stop[-1].mjd
            str(z.best_frequency(1e-4 * u.Hz, 2e-4 * u.Hz))
    assert allowed
    assert not any(allowed)


@pytest.mark.filterwarnings("ignore:.*tpfmodel")
def test_a_lightkurve_curve_keeps_its_clock_units_and_errors(rng):
    lightkurve = pytest.importorskip("lightkurve")
    days, errors = 1400 + np.sort(rng.uniform(0, 20, 200)), rng.uniform(1, 2, 200)
    flux, rate = rng.normal(1000, errors), u.electron / u.s
    curve = lightkurve.LightCurve(
        time=Time(days, format="btjd", scale="tdb"), flux=flux * rate, flux_err=errors * rate
    )
    z, frequency = ModifiedZ2(curve), np.array([0.3, 1.7])
    assert (z.t.scale, z.y.unit) == ("tdb", rate)
    assert np.abs((z.t - curve.time).sec).max() < 1e-6
    assert_agree(z.power(frequency / u.d), ModifiedZ2(days, flux, errors).power(frequency))
    with pytest.warns(ModRayleighWarning, match="NaN throughout"):
        assert ModifiedZ2(lightkurve.LightCurve(time=curve.time, flux=flux)).dy is None
