"""How the command reads and writes its files."""

import os
import sys

import numpy as np
import pytest
from astropy.table import Table

from modrayleigh.cli import main

from makers import ORBITS, event_file, noise

BAND = ["--fmin", "0.01", "--fmax", "0.011"]


@pytest.fixture
def events(tmp_path):
    return event_file(tmp_path / "obs.evt", noise(ORBITS, 200), ORBITS)


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_output_through_a_link_reaches_its_target_but_never_the_input(events, tmp_path, link):
    target, output = tmp_path / "target.ecsv", tmp_path / "found.ecsv"
    target.write_text("old")
    target.chmod(0o640)
    link(target, output)
    assert main([str(events), *BAND, "-o", str(output), "--overwrite"]) == 0
    assert output.samefile(target)
    assert (target.stat().st_mode & 0o777, Table.read(target).colnames[0]) == (0o640, "frequency")
    link(events, tmp_path / "again.fits")
    assert main([str(events), *BAND, "-o", str(tmp_path / "again.fits"), "--overwrite"]) == 1


def test_the_file_is_written_though_nobody_reads_the_report(events, tmp_path, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as closed:
        monkeypatch.setattr(sys, "stdout", closed)
        assert main([str(events), *BAND, "-o", str(tmp_path / "found.fits")]) == 0
    meta = Table.read(tmp_path / "found.fits").meta
    assert "EPOCH" not in meta
    assert meta["PEPOCH"].startswith("MJD 56658.32")


def test_a_pipe_can_be_searched_with_any_option_because_it_is_read_once(events, tmp_path, capsys):
    (tmp_path / "a.gti").write_text("\n".join(f"{start} {stop}" for start, stop in ORBITS))
    options = [*BAND, "--split", "2000", "--epoch", "56658.2", "--gti", str(tmp_path / "a.gti")]
    reader, writer = os.pipe()
    with open(writer, "wb") as stream:
        stream.write(events.read_bytes())
    with open(reader, "rb"):
        assert main([f"/dev/fd/{reader}", *options]) == 0
    assert "200 events in 20 intervals" in capsys.readouterr().out


@pytest.mark.parametrize("suffix", ["csv", "fits"])
def test_select_tells_long_identifiers_apart(tmp_path, capsys, rng, suffix):
    gaia = 5853498713190525696
    columns = {"time": 10.0 * np.arange(60), "flux": rng.normal(size=60)}
    path = tmp_path / f"survey.{suffix}"
    Table({**columns, "source_id": gaia + 128 * (np.arange(60) % 3)}).write(path)
    assert main([str(path), *BAND, "--select", f"source_id=={gaia}"]) == 0
    assert " 20 samples" in capsys.readouterr().out
