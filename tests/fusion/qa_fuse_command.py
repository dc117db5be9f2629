# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_estimation fuse, on logs as people have them."""

import csv

import numpy as np
import pytest
from gnuradio import estimation as est
from gnuradio.estimation.cli import main

from signals import markov, rms

pytestmark = pytest.mark.usefixtures("in_empty_folder")


@pytest.fixture
def log(rng):
    """Time, drifting and noisy, with two readings missing."""
    values = np.round([np.arange(300) / 4, 3 + markov(rng, 300, 0.99), markov(rng, 300, 0)], 4).T
    values[0, 2] = values[150, 1] = np.nan
    return values


def as_text(log, header="time,drifting,noisy"):
    return header + "\n" + "".join(f"{a},{b},{c}\n" for a, b, c in log).replace("nan", "")


def fuse_text(text, folder, *options, encoding="utf-8", separator=","):
    (folder / "in.csv").write_bytes(text.encode(encoding))
    assert main(["fuse", "in.csv", "out.csv", *options]) == 0
    with open("out.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=separator))


def column(rows, name):
    return [float(row[name].replace(",", ".")) for row in rows]


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--whole-record", {"whole_record": True}),
        ("--look-ahead 5 --wrap -2 2", {"look_ahead": 5, "wrap": (-2, 2)}),
        (
            "--window 4 --components 2 --no-feedback --noise-variance 1 --offset 3",
            {"window": 4, "components": 2, "feedback": False, "noise_acf": 1, "offset": 3},
        ),
    ],
)
def test_output_is_the_array_functions(flags, keywords, log, tmp_path):
    rows = fuse_text(as_text(log), tmp_path, *flags.split())
    expected = est.fuse(log[:, 1], log[:, 2], full_output=True, **keywords)
    for name, values in expected._asdict().items():
        np.testing.assert_allclose(column(rows, name), values, 1e-10)
    assert column(rows, "time") == list(log[:, 0])


@pytest.mark.parametrize(
    ("change", "encoding", "separator"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-8-sig", ","),
        (lambda text: text.replace(",", "\t").upper(), "utf-16", "\t"),
        (lambda text: text.replace(",", ";").replace(".", ","), "utf-8", ";"),
        (lambda text: "Flug über Köln\n\n" + text.replace(",", ", ") + "\n,,\n", "cp1252", ","),
        (lambda text: "# " + text + "# end of log, 300 rows\n", "utf-8", ","),
        (lambda text: "# logger 2\n" + text.replace("noisy\n", "noisy\ns,°,°\n"), "utf-8", ","),
    ],
)
def test_files_as_spreadsheets_save_them(change, encoding, separator, log, tmp_path):
    rows = fuse_text(change(as_text(log)), tmp_path, encoding=encoding, separator=separator)
    np.testing.assert_allclose(column(rows, "fused"), est.fuse(log[:, 1], log[:, 2]), 1e-10)


@pytest.mark.parametrize(
    ("header", "drifting", "noisy"), [('"a, ""b""",Gyro,fused', "GYRO", "fused"), ("", "2", "3")]
)
def test_columns_by_name_or_number(header, drifting, noisy, log, tmp_path):
    rows = fuse_text(as_text(log, header), tmp_path, "--drifting", drifting, "--noisy", noisy)
    fused = column(rows, "new_fused" if header else "fused")
    np.testing.assert_allclose(fused, est.fuse(log[:, 1], log[:, 2]), 1e-10)
    assert next(iter(rows[0])) == ('a, "b"' if header else "1")


def test_uneven_steps_are_used_or_named(log, tmp_path, capsys):
    time, drifting, noisy = np.delete(log, [50, 51], axis=0).T
    text = as_text(np.column_stack([time, drifting, noisy]))
    fused = column(fuse_text(text, tmp_path), "fused")
    np.testing.assert_allclose(fused, est.fuse(drifting, noisy, time=time), 1e-10)
    assert "first at line 52. Their stamps are used" in capsys.readouterr().err
    fuse_text(text, tmp_path, "--window", "4")
    assert "first at line 52" in capsys.readouterr().err


def test_a_gyro_and_a_late_compass_on_rows_of_their_own(rng, tmp_path, capsys):
    time = np.cumsum(rng.uniform(0.005, 0.015, 12_000))
    compass_row = np.arange(time.size) % 10 == 9
    heading = 40 * time + 90 * np.sin(time)
    gyro = np.full(time.size, np.nan)
    gyro[~compass_row] = np.gradient(heading, time)[~compass_row] + 0.5
    compass = (np.interp(time - 0.2, time, heading) + 3 * rng.standard_normal(time.size)) % 360
    log = np.column_stack([1000 * time, gyro, np.where(compass_row, compass, np.nan)])
    text = as_text(log, "time (ms),drifting,noisy")

    fuse_text(text, tmp_path, "--rate")
    assert "give --wrap 0 360" in capsys.readouterr().err
    rows = fuse_text(text, tmp_path, "--rate", "--delay", "0.2", "--wrap", "0", "360")
    assert rms(((column(rows, "fused") - heading + 180) % 360 - 180)[3000:]) < 0.8


@pytest.mark.parametrize("clock", ["--sample-rate 10", "--time second"])
def test_seconds_from_a_rate_or_a_coarse_clock(clock, log, tmp_path):
    log[:, 0] = np.arange(300) // 10
    text = as_text(log, "second,drifting,noisy")
    rows = fuse_text(text, tmp_path, "--time-constant", "2", *clock.split())
    expected = est.fuse(log[:, 1], log[:, 2], time_constant=20)
    np.testing.assert_allclose(column(rows, "fused"), expected, atol=1e-9)


def test_a_column_of_accuracies_weighs_the_readings(log, tmp_path):
    log[:, 0] = np.arange(300) % 3
    rows = fuse_text(as_text(log, "hacc,drifting,noisy"), tmp_path, "--accuracy", "hacc")
    variances = np.where(log[:, 0], log[:, 0] ** 2, np.nan)
    expected = est.fuse(log[:, 1], log[:, 2], noise_variance=variances)
    np.testing.assert_allclose(column(rows, "fused"), expected, 1e-10)


@pytest.mark.parametrize(
    ("text", "arguments", "cause"),
    [
        ("", "out.csv", "no rows"),
        ("a,b\n1,2\n", "out.csv", "Give --drifting one of 'a', 'b'"),
        ("drifting,noisy\n1,2\n3,4 m\n", "out.csv", "line 3: '4 m'"),
        ('drifting,noisy\n1,2\n"1,234",4\n', "out.csv", "line 3: '1,234'"),
        ("drifting,noisy\n1,2\n1,2\n3,4,5\n", "out.csv", "line 4: it has 3 cells"),
        ("drifting,noisy\n1,\n,2\n", "out.csv", "no row has a reading from both"),
        ("drifting,noisy\n1,\n2,\n", "out.csv", "the noisy instrument has no reading"),
        ("drifting,noisy\n1,2\n", "out.csv --rate", "give --time COLUMN or --sample-rate"),
        ("t,drifting,noisy\n1,1,2\n0,1,2\n", "out.csv --rate", "line 3: the time is missing or"),
        ("drifting,noisy\n1,2\n", "in.csv", "never overwritten"),
        ("drifting,noisy\n1,2\n", "out.csv --noisy 1", "the same column"),
    ],
)
def test_a_failure_is_one_line_and_writes_nothing(text, arguments, cause, tmp_path, capsys):
    (tmp_path / "in.csv").write_text(text)
    assert main(["fuse", "in.csv", *arguments.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("in.csv", text)]
