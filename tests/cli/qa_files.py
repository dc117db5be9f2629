# SPDX-License-Identifier: GPL-3.0-or-later
"""Pipes, file names, logs, damaged files, and the command's reports."""

import csv
import fcntl
import hashlib
import io
import json
import os
import pty
import signal
import struct
import subprocess
import sys
import termios
from pathlib import Path

import numpy as np
import pytest
import sigmf
import soundfile
from gnuradio import estimation as est
from gnuradio.estimation.cli import main
from gnuradio.estimation.recordings import open_recording
from gnuradio.estimation.recordings.names import NameHints, hints_in

from flowgraphs import wait_until
from signals import band, gain_db, white

N = 70_000
PROGRAM = [sys.executable, "-m", "gnuradio.estimation"]


pytestmark = pytest.mark.usefixtures("in_empty_folder")


def samples_of(name, **options):
    return np.concatenate([*open_recording(Path(name), **options).read(1000)])


def piped(arguments, data):
    return subprocess.run([*PROGRAM, *arguments.split()], input=data, capture_output=True)


# Pipes.


def test_between_two_programs(noisy):
    result = piped("denoise - - --format cf32 --json", noisy.tobytes())
    assert result.stdout == est.denoise(noisy).tobytes()
    assert json.loads(result.stderr)["samples"] == N


def test_output_flows_before_the_input_ends_and_ctrl_c_keeps_all(noisy):
    command = [*PROGRAM, "denoise", "-", "out.cf32", "--format", "cf32"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        process.stdin.write(np.tile(noisy, 3).tobytes())
        process.stdin.flush()
        wait_until(lambda: any(each.stat().st_size > 8 * N for each in Path().glob(".*.part")), 200)
        process.send_signal(signal.SIGINT)
        assert process.wait(100) == 0
    assert Path("out.cf32").read_bytes() == est.denoise(np.tile(noisy, 3)).tobytes()


def test_it_ends_quietly_when_the_reader_goes(noisy):
    np.tile(noisy, 9).tofile("in.cf32")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*PROGRAM, "denoise", "in.cf32", "-"], **pipes) as process:
        process.stdout.read(8)
        process.stdout.close()
        assert (process.wait(100), process.stderr.read()) == (141, b"")


def test_a_pipe_that_is_cut_short_fails_but_loses_nothing(noisy):
    result = piped("denoise - out.cf32 --format cf32", noisy.tobytes() + b"123")
    assert result.returncode == 1 and b"cut short" in result.stderr
    assert Path("out.cf32").read_bytes() == est.denoise(noisy).tobytes()


def test_a_model_through_pipes(noisy):
    result = piped("identify - --format cf32 -o -", noisy.tobytes())
    assert est.model_from_json(result.stdout) == est.identify(noisy)


def test_a_log_through_pipes():
    rows = csv.DictReader(
        io.StringIO(piped("fuse - -", b"drifting,noisy\n5,1\n6,2\n").stdout.decode())
    )
    assert [float(row["fused"]) for row in rows] == pytest.approx(est.fuse([5, 6], [1, 2]))


def test_memory_does_not_grow_with_the_recording(noisy):
    def peak_megabytes(copies):
        command = [*PROGRAM, "denoise", "-", "-", "--format", "cf32", "--plot", "picture.png"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, stdin=subprocess.PIPE, **quiet) as process:
            for _ in range(copies):
                process.stdin.write(noisy.tobytes())
            process.stdin.flush()
            status = Path(f"/proc/{process.pid}/status").read_text()
        assert process.returncode == 0
        return int(status.partition("VmHWM:")[2].split()[0]) / 1e3

    assert peak_megabytes(220) - peak_megabytes(20) < 20  # The samples between take 112.


# Reports.


def test_a_terminal_gets_a_progress_bar(noisy):
    noisy.tofile("in.cf32")
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    subprocess.run([*PROGRAM, "denoise", "in.cf32", "out.cf32"], stderr=theirs, check=True)
    assert b"/70.0k" in os.read(ours, 9999)
    os.close(ours)
    os.close(theirs)


def test_json_and_picture(clean, noisy, capsys):
    noisy.tofile("g001_433.92M_250k.cf32")
    assert main(["denoise", "g001_433.92M_250k.cf32", "out.sigmf-meta", "--json", "--plot"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["sample_rate"], report["frequency"], report["warnings"]) == (250e3, 433.92e6, [])
    measured = gain_db(clean, noisy, samples_of("out.sigmf-meta")[:, 0])
    assert report["results"][0]["gain_db"] == pytest.approx(measured, abs=1)
    assert Path(report["picture"]).read_bytes().startswith(b"\x89PNG")
    assert (
        sigmf.sigmffile.fromfile("out.sigmf-meta").get_captures()[0]["core:frequency"] == 433.92e6
    )


def test_json_is_strict_where_there_is_no_figure(capsys):
    Path("in.cu8").write_bytes(b"1234")
    assert main(["denoise", "in.cu8", "out.cu8", "--json", "--plot"]) == 0
    report = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert report["results"][0]["snr_db"] is None
    assert "too few" in report["warnings"][0]


# Names.


@pytest.mark.parametrize(
    ("name", "hints"),
    [
        ("g001_433.92M_250k.cu8", (250e3, 433.92e6)),
        ("g017_868.3M_1000k.cs16", (1e6, 868.3e6)),
        ("remote-315MHz-2.048Msps.cs8", (2.048e6, 315e6)),
        ("gqrx_20240102_030405_145800000_1800000_fc.raw", (1.8e6, 145.8e6, "cf32")),
        ("SDRSharp_20130919_004154Z_14053kHz_IQ.wav", (None, 14.053e6)),
        ("SDRSharp_20200101_120000Z_433920000Hz_IQ.wav", (None, 433.92e6)),
        ("RTL-SDR-20240102_030405-433_92MHz-2_4MSps.complex16s", (2.4e6, 433.92e6)),
        ("HackRF-20240102_030405-868MHz-2MSps-1_75MHz.complex16s", (2e6, 868e6)),
        ("adsb_2M.cu8", ()),
        ("from_250k_to_48k.cf32", ()),
        ("take_2.cu8", ()),
    ],
)
def test_hints_in_names(name, hints):
    assert hints_in(Path(name)) == NameHints(*hints)


def test_a_flag_wins_over_the_name(noisy):
    noisy.tofile("gqrx_20240102_030405_145800000_1800000_fc.raw")
    assert main(["denoise", next(Path().glob("gqrx*")).name, "out.wav", "--rate", "48k"]) == 0
    assert soundfile.info("out.wav").samplerate == 48_000


@pytest.mark.parametrize(("flags", "kind"), [([], "real"), (["--iq"], "complex")])
def test_sdr_sharps_audio_is_stereo(flags, kind, noisy, capsys):
    soundfile.write("SDRSharp_1kHz_AF.wav", noisy.view("f").reshape(-1, 2), 8000)
    assert main(["denoise", "SDRSharp_1kHz_AF.wav", "out.wav", *flags]) == 0
    assert kind in capsys.readouterr().out


# SigMF.


def write_sigmf(data, datatype, captures=({"core:sample_start": 0},), **fields):
    Path("in.sigmf-data").write_bytes(data)
    described = {f"core:{name}": value for name, value in fields.items()}
    described |= {"core:datatype": datatype, "core:version": "1.0.0"}
    Path("in.sigmf-meta").write_text(
        json.dumps({"global": described, "captures": captures, "annotations": []})
    )


@pytest.mark.parametrize("kind", "rc")
@pytest.mark.parametrize(
    "component",
    [
        "i8",
        "u8",
        *(f"{a}_{b}" for a in ("f64", "f32", "i32", "i16", "u32", "u16") for b in ("le", "be")),
    ],
)
def test_every_sigmf_datatype_comes_through(kind, component):
    bits = int(component[1:].partition("_")[0])
    dtype = np.dtype(f"{'>' if 'be' in component else '<'}{component[0]}{bits // 8}")
    values = np.array([-0.5, 0.25, 0.75, -1])
    full_scale = 1 if component[0] == "f" else 2.0 ** (bits - 1)
    data = ((values + (component[0] == "u")) * full_scale).astype(dtype)
    write_sigmf(data.tobytes(), kind + component, num_channels=2)
    np.testing.assert_allclose(samples_of("in.sigmf-meta").view("f").ravel(), values, 0, 0.004)

    assert main(["denoise", "in.sigmf-meta", "out.sigmf-meta"]) == 0
    np.testing.assert_allclose(
        np.fromfile("out.sigmf-data", dtype), data, 1e-7, 1 * (bits == 32 and component[0] != "f")
    )
    assert kind + component in Path("out.sigmf-meta").read_text()


@pytest.mark.parametrize("first", [0, 1000])
def test_captures_count_from_the_offset_or_from_the_file(first):
    captures = [{"core:sample_start": first + at, "core:frequency": 1e6 + at} for at in (0, 5)]
    write_sigmf(bytes(80), "cf32_le", captures, offset=1000)
    assert open_recording(Path("in.sigmf-meta")).frequencies == {0: 1e6, 5: 1e6 + 5}


def test_headers_between_captures_are_skipped():
    first, second = np.arange(5, dtype="<f4"), np.arange(5, 9, dtype="<f4")
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 4},
        {"core:sample_start": 5, "core:header_bytes": 8},
    ]
    data = b"head" + first.tobytes() + b"headhead" + second.tobytes() + b"tail"
    write_sigmf(data, "rf32_le", captures, trailing_bytes=4)
    assert samples_of("in.sigmf-meta").ravel().tolist() == list(range(9))


# Files that are cut short.


@pytest.mark.parametrize("name", ["in.cf32", "in.wav", "in.sigmf-meta"])
def test_a_short_file_is_refused_unless_asked_for(name, noisy, capsys):
    Path("in.cf32").write_bytes(noisy.tobytes()[:-5])
    soundfile.write("in.wav", noisy.view("f").reshape(-1, 2), 8000, "FLOAT")
    Path("in.wav").write_bytes(Path("in.wav").read_bytes()[:-8])
    write_sigmf(noisy[:-1].tobytes(), "cf32_le", sha512=hashlib.sha512(noisy).hexdigest())

    assert main(["denoise", name, "out.cf32"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "cut short" in line and not Path("out.cf32").exists()
    assert main(["denoise", name, "out.cf32", "--partial"]) == 0
    assert Path("out.cf32").read_bytes() == est.denoise(noisy[:-1]).tobytes()


def test_a_wav_file_that_was_written_to_a_pipe_is_whole(noisy):
    soundfile.write("in.wav", noisy.real, 8000, "PCM_16")
    data = bytearray(Path("in.wav").read_bytes())
    data[4:8] = data[40:44] = b"\xff\xff\xff\xff"
    Path("in.wav").write_bytes(data)
    assert len(samples_of("in.wav")) == N


# Logs.


def read_log(separator=","):
    with open("out.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=separator))


@pytest.mark.parametrize(
    ("header", "row", "encoding", "flags"),
    [
        ("Time (ms),Pressure", "{0},{1}", "utf-8", []),
        ("Log of the roof\n\ntime_ms;T;PRESSURE", "{0};20;{2}", "utf-16", ["--column", "pressure"]),
        ("Pressure", "{1}", "utf-8-sig", []),
        ("Pressure", "{2}", "cp1252", []),
    ],
)
def test_a_log_keeps_its_cells_and_gains_a_column(header, row, encoding, flags, rng):
    clean = 101_325 + 0.01 * band(rng, 6000, centre=0, is_complex=False).astype(float)
    noisy = clean + white(rng, clean.size, False, 1e-4)
    cells = [f"{value:.5f}" for value in noisy]
    cells[77] = ""
    lines = [row.format(5 * at, cell, cell.replace(".", ",")) for at, cell in enumerate(cells)]
    Path("in.csv").write_text("\n".join([header, *lines]) + "\n", encoding)

    assert main(["denoise", "in.csv", "out.csv", *flags]) == 0
    *_, given, added = zip(
        *(each.values() for each in read_log(";" if "{2}" in row else ",")), strict=True
    )
    assert [cell.replace(",", ".") for cell in given] == cells
    assert gain_db(clean, noisy, [float(cell.replace(",", ".")) for cell in added]) > 9
    if "ms" in header:
        assert open_recording(Path("in.csv"), columns=flags[1:]).sample_rate == 200


def test_iq_goes_to_a_log_and_back(noisy):
    noisy[:3000].tofile("in.cf32")
    assert main(["denoise", "in.cf32", "out.csv", "--rate", "1M"]) == 0
    assert list(read_log()[0]) == ["time", "i", "q"]
    np.testing.assert_array_equal(samples_of("out.csv")[:, 0], est.denoise(noisy[:3000]))
    assert open_recording(Path("out.csv")).sample_rate == 1e6


def test_a_log_with_several_columns_needs_a_choice_and_uneven_steps_are_named(capsys):
    Path("in.csv").write_text("t,a,b\n0,1,2\n1,1,2\n2,1,2\n5,1,2\n")
    assert main(["denoise", "in.csv", "out.csv"]) == 1
    assert "give --column one or more of 't', 'a', 'b'" in capsys.readouterr().err
    assert main(["denoise", "in.csv", "out.csv", "--column", "A", "--column", "3"]) == 0
    assert "first at line 5" in capsys.readouterr().err
    assert list(read_log()[0].values()) == ["0", "1", "2", "1", "2"]
