# SPDX-License-Identifier: GPL-3.0-or-later
"""Logs as loggers, oscilloscopes and spreadsheets lay them out, and the text in them."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.estimation.cli import main
from gnuradio.estimation.recordings import open_recording

pytestmark = pytest.mark.usefixtures("in_empty_folder")

VALUES = np.round(10 * np.sin(np.arange(300) / 30) + 0.123, 3)


def write_log(head, row, encoding="utf-8"):
    """The row's fields are i, the value v, its negative w, and i as minutes and seconds."""
    rows = [row.format(i=i, v=v, w=-v, m=i // 60, s=i % 60) for i, v in enumerate(VALUES)]
    Path("in.csv").write_bytes((head + "\n".join(rows) + "\n").encode(encoding))
    return rows


LAYOUTS = {
    "date and clock": ("date,clock,level\n", "2025-03-01,12:{m:02}:{s:02},{v}", [], 1),
    "a local date": ("Datum;Uhrzeit;Pegel\n", "01.03.2025;12:{m:02}:{s:02};{v}", [], 1),
    "ISO": ("when,level\n", "2025-03-01T12:{m:02}:{s:02}.5+05:30,{v}", [], 1),
    "nanoseconds": ("time,seconds_elapsed,z\n", "1700000000{i:03}000001,{i}e-3,{v}", [], 1e3),
    "milliseconds": ("timestamp,z\n", "1700000{i:05}0,{v}", [], 100),
    "pandas": (",level\n", "{i},{v}", [], None),
    "pandas with times": (",time,level\n", "{i},{i}e-1,{v}", [], 10),
    "R": ('"other" "level"\n', '"{i}" {w} {v}', ["level"], None),
    "text columns": ("site,state,level\n", "roof,ok,{v}", [], None),
    "Keysight": ("x-axis,1,2\nsecond,Volt,Volt\n", "{i}E-09,{v},{w}", ["channel 1"], 1e9),
    "Tektronix": ("Model,MSO54\nRecord Length,300\nGain,1\n\nTIME,CH1\n", "{i}e-6,{v}", [], 1e6),
    "Rigol": ("X,CH1,Start,Increment,\nSequence,Volt,-6e-3,1e-5\n", "{i},{v},", [], None),
    "serial monitor": ("", "12:{m:02}:{s:02}.250 -> {v}", [], None),
    "serial plotter": ("booting\n", "acc:{w},gyro:{v}", ["gyro"], None),
    "both": ("", "12:{m:02}:{s:02}.250 -> x = {v}\ty = {w}", ["x"], None),
}


@pytest.mark.parametrize(("head", "row", "columns", "rate"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_right_column_is_read_and_every_row_is_kept(head, row, columns, rate):
    rows = write_log(head, row)
    recording = open_recording(Path("in.csv"), columns=columns)
    assert recording.sample_rate == rate
    read = np.concatenate([*recording.read(99)]) + recording.offsets
    np.testing.assert_allclose(read[:, 0], VALUES, atol=1e-5)

    flags = [f"--column={each}" for each in columns]
    assert main(["denoise", "in.csv", "out.csv", "--strength", "0", *flags]) == 0
    written = Path("out.csv").read_text(encoding="utf-8-sig").splitlines()[1:]
    added = [line.removeprefix(row).strip(",; \t") for line, row in zip(written, rows, strict=True)]
    np.testing.assert_allclose(np.array(added, float), VALUES, atol=1e-5)


def test_a_clock_goes_on_past_midnight():
    Path("in.csv").write_text("clock,level\n23:59:58,1\n23:59:59,2\n00:00:00,3\n00:00:01,4\n")
    recording = open_recording(Path("in.csv"))
    assert (recording.sample_rate, recording.remarks) == (1, ())


def test_a_gap_in_iso_times_is_named(capsys):
    write_log("timestamp,drifting,noisy\n", "2025-03-01T12:{m:02}:{s:02}Z,{i},{v}")
    Path("in.csv").write_text(Path("in.csv").read_text().replace("T12:04", "T13:04"))
    assert main(["fuse", "in.csv", "out.csv"]) == 0
    assert "differ from the usual 1 s, first at line 242" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("encoding", "word"),
    [("cp1251", "покой Ќ"), ("shift_jis", "静止"), ("gbk", "静止"), ("utf-8", "ΑΒ ½ 静")],  # noqa: RUF001
)
def test_text_comes_out_as_it_went_in_and_starts_no_formula(encoding, word, capsys):
    head = f"#=2+2,-X,note,{word}\n"
    rows = write_log(head, f'{{i}},{{v}}, =1+1,"{word}, ""so"""', encoding)
    data = Path("in.csv").read_bytes().replace(b"\n15,", b"\n#15,") + b"end of log\n"
    Path("in.csv").write_bytes(data)
    assert main(["denoise", "in.csv", "out.csv", "--column=-X", "--json"]) == 0
    header, *written = Path("out.csv").read_text(encoding).splitlines()
    assert header == head.strip() + ",new_-X_denoised"
    assert [line.rpartition(",")[0] for line in written] == rows[:15] + rows[16:]
    report = json.loads(capsys.readouterr().out)
    assert report["lines_left_out"] == 2
    assert any("2 lines" in each and "first line 17" in each for each in report["warnings"])


@pytest.mark.parametrize(
    ("row", "arguments", "cause"),
    [
        ('{i},"1,200.5","1,201.5",rest', "out.csv", "no thousands separators"),
        ("{i},{v} m,{w} m,", "out.csv", "write no units"),
        ("noon,{v},{w},", "out.csv --time time", "line 2: 'noon' is no time"),
        ("{i},{v},{w},", "out.xlsx", "the output is text"),
    ],
)
def test_a_refusal_names_its_true_cause(row, arguments, cause, capsys):
    write_log("time,drifting,noisy,note\n", row)
    assert main(["fuse", "in.csv", *arguments.split()]) == 1
    assert cause in capsys.readouterr().err


def test_a_row_of_totals_is_no_reading(capsys):
    write_log("time,drifting,noisy\n", "12:{m:02}:{s:02},{v},{w}")
    Path("in.csv").write_text(Path("in.csv").read_text() + "Total,5.0,7.0\n")
    assert main(["fuse", "in.csv", "out.csv"]) == 1
    assert "line 302: 'Total' is no time" in capsys.readouterr().err
