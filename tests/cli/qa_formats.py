# SPDX-License-Identifier: GPL-3.0-or-later
"""The recordings that SDR programs write, whole and damaged."""

import gzip
import json
import resource
import struct
import subprocess
import sys
import tarfile
import zlib
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio import estimation as est
from gnuradio.estimation.cli import main
from gnuradio.estimation.recordings import open_recording

from signals import rms

N = 20_000
pytestmark = pytest.mark.usefixtures("in_empty_folder")


def opened(name, **options):
    return open_recording(Path(name), **options)


def samples_of(name, **options):
    return np.concatenate([*opened(name, **options).read(999)]).squeeze()


def refusal(capsys, *arguments):
    before = set(Path().iterdir())
    assert main(["denoise", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert set(Path().iterdir()) == before
    return line


@pytest.fixture
def integers(noisy):
    return np.rint(noisy.view("f") * 32768).astype("<i2")


def as_iq(integers):
    return (integers / np.float32(2 ** (8 * integers.itemsize - 1))).astype("f").view("F")


def write_wav(data, stated, before=b"", kind=b"RIFF"):
    layout = b"WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 2, 250_000, 10**6, 4, 16)
    head = layout + before + b"data" + struct.pack("<I", stated)
    riff_size = struct.pack("<I", min(len(head) + stated, 2**32 - 1))
    Path("in.wav").write_bytes(kind + riff_size + head + data)
    return len(head) + 8


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body


@pytest.mark.parametrize("stated", [4 * N, 2**32 - 1], ids=["wrapped", "stuck"])
def test_a_wav_past_4_gib_is_read_to_its_end(stated, integers):
    start = write_wav(integers.tobytes(), stated)
    with open("in.wav", "r+b") as file:
        file.truncate(start + 2**32 + 4 * N)  # The file is sparse.
    recording = opened("in.wav")
    assert recording.frames == 2**30 + N
    np.testing.assert_array_equal(next(recording.read(N + 9))[:, 0], [*as_iq(integers), *[0] * 9])


@pytest.mark.parametrize("stated", [0, 4000])
def test_a_wav_whose_writer_was_killed_opens_with_partial(stated, integers, capsys):
    write_wav(integers.tobytes()[:-1], stated)
    assert "stopped by force. --partial" in refusal(capsys, "in.wav", "out.cf32")
    assert main(["denoise", "in.wav", "out.cf32", "--partial"]) == 0
    assert Path("out.cf32").read_bytes() == est.denoise(as_iq(integers)[:-1]).tobytes()


@pytest.mark.parametrize("tail", [chunk(b"LIST", b"INFOabcd"), b"TAG" + bytes(125), bytes(2)])
def test_tags_after_the_samples_are_no_damage(tail, integers):
    write_wav(integers.tobytes() + tail, 4 * N)
    np.testing.assert_array_equal(samples_of("in.wav"), as_iq(integers))


@pytest.mark.parametrize(("name", "container"), [("in.wav", "RF64"), ("in.flac", "FLAC")])
def test_a_truncated_file_is_refused(name, container, integers, capsys):
    soundfile.write(name, integers[::2], 8000, format=container)
    assert opened(name).frames == N
    Path(name).write_bytes(Path(name).read_bytes()[:-9000])
    assert "cut short" in refusal(capsys, name, "out.wav")
    kept = samples_of(name, partial=True)
    assert N // 4 < kept.size < N  # FLAC is read in whole blocks.
    np.testing.assert_array_equal(kept, integers[::2][: kept.size] / 32768)


@pytest.mark.parametrize(
    "note",
    [
        bytes(32) + struct.pack("<II", 7_100_000, 250_000) + bytes(124),
        '<?xml version="1.0"?><Definition RadioCenterFreq="7100000"/>'.encode("utf-16-le"),
    ],
    ids=["HDSDR", "SDR Console"],
)
def test_the_frequency_in_an_auxi_chunk(note, integers):
    write_wav(integers.tobytes(), 4 * N, chunk(b"auxi", note))
    assert opened("in.wav").frequencies == {0: 7.1e6}


def test_two_equal_channels_are_audio(noisy):
    pairs = np.repeat(noisy.real[:, None], 2, axis=1)
    soundfile.write("in.wav", pairs, 8000, "FLOAT")
    assert main(["denoise", "in.wav", "out.wav"]) == 0
    for channel in soundfile.read("out.wav", dtype="float32")[0].T:
        np.testing.assert_array_equal(channel, est.denoise(noisy.real))
    pairs[-1, 0] = 0
    soundfile.write("in.wav", pairs, 8000, "FLOAT")
    assert opened("in.wav").is_complex


@pytest.mark.parametrize("name", ["in.flac", "in.ogg", "in.mp3"])
def test_compressed_audio(name):
    tones = 0.3 * np.sin(np.outer(np.arange(N), [0.1, 0.2]))
    soundfile.write(name, tones, 44_100)
    assert main(["denoise", name, "out.flac", "--strength", "0"]) == 0
    heard, rate = soundfile.read("out.flac")
    assert (heard.shape, rate) == (tones.shape, 44_100)
    assert rms(heard - tones) < 0.02


@pytest.mark.parametrize("name", ["out.mp3", "out.sdriq", "out.xlsx", "out.wav.gz"])
def test_an_output_that_cannot_be_written_is_refused(name, noisy, capsys):
    noisy.tofile("in.cf32")
    assert name in refusal(capsys, "in.cf32", name, "--rate", "8k")


@pytest.mark.parametrize("flags", [[], ["--format", "cf32"]])
def test_numpy_in_and_out(flags, noisy):
    np.save("in.npy", noisy.astype(">c16"))
    assert main(["denoise", "in.npy", "out.npy", *flags]) == 0
    np.testing.assert_array_equal(np.load("out.npy"), est.denoise(noisy))


def test_numpy_columns_and_what_is_no_signal(noisy, capsys):
    np.save("in.npy", np.array([noisy.real, noisy.imag]).T)  # stored column by column
    np.testing.assert_array_equal(samples_of("in.npy", iq=True), noisy)
    assert main(["denoise", "in.npy", "out.npy"]) == 0
    np.testing.assert_array_equal(np.load("out.npy")[:, 1], est.denoise(noisy.imag))
    Path("in.npy").write_bytes(Path("in.npy").read_bytes()[:-4])
    assert "cut short" in refusal(capsys, "in.npy", "other.npy")
    np.save("in.npy", np.array([{}], object))
    assert "must hold numbers" in refusal(capsys, "in.npy", "other.npy")


@pytest.mark.parametrize(("name", "dtype"), [("BBD_0001.C16", "<i2"), ("BBD_0001.C8", "i1")])
def test_portapack(name, dtype, integers):
    integers.astype(dtype).tofile(name)
    Path("BBD_0001.TXT").write_text("sample_rate=500000\r\ncenter_frequency=433920000\r\n")
    assert (opened(name).sample_rate, opened(name).frequencies) == (5e5, {0: 433.92e6})
    np.testing.assert_array_equal(samples_of(name), as_iq(integers.astype(dtype)))


@pytest.mark.parametrize("bits", [16, 24])
def test_sdrangel(bits, integers, capsys):
    header = struct.pack("<IQQII", 48_000, 10_489_500_000, 1_700_000_000_000, bits, 0)
    data = integers if bits == 16 else integers.astype("<i4") * 256
    Path("in.sdriq").write_bytes(header + struct.pack("<I", zlib.crc32(header)) + data.tobytes())
    assert (opened("in.sdriq").sample_rate, opened("in.sdriq").frequencies) == (
        48e3,
        {0: 10_489.5e6},
    )
    np.testing.assert_array_equal(samples_of("in.sdriq"), as_iq(integers))
    Path("in.sdriq").write_bytes(data.tobytes())
    assert "not an SDRangel" in refusal(capsys, "in.sdriq", "out.cf32")


def test_gzipped_samples(integers, capsys):
    name = "g001_433.92M_250k.cs16.gz"
    Path(name).write_bytes(gzip.compress(integers.tobytes()))
    assert opened(name).sample_rate == 250e3
    assert main(["denoise", name, "out.cf32.gz"]) == 0
    assert (
        gzip.decompress(Path("out.cf32.gz").read_bytes()) == est.denoise(as_iq(integers)).tobytes()
    )
    Path(name).write_bytes(Path(name).read_bytes()[:-5000])
    assert "cut short" in refusal(capsys, name, "out.cf32")
    kept = samples_of(name, partial=True)
    np.testing.assert_array_equal(kept, as_iq(integers)[: max(kept.size, N // 2)])


def write_sigmf(stem, data, captures=None, suffixes=(".sigmf-meta", ".sigmf-data"), **fields):
    described = {"core:datatype": "cf32_le", "core:version": "1.0.0"}
    described |= {f"core:{name}": value for name, value in fields.items()}
    captures = captures or [{"core:sample_start": 0, "core:frequency": 1e8}]
    metadata = {"global": described, "captures": captures, "annotations": []}
    Path(stem + suffixes[0]).write_text(json.dumps(metadata))
    Path(stem + suffixes[1]).write_bytes(data)


def test_an_archive_of_two_recordings_needs_a_choice(noisy, capsys):
    parts = {"first": (noisy, 1e6), "second": (noisy[5000:], 48e3)}
    with tarfile.open("two.sigmf", "w") as archive:
        for stem, (samples, rate) in parts.items():
            write_sigmf(stem, samples.tobytes(), sample_rate=rate)
            for suffix in (".sigmf-meta", ".sigmf-data"):
                archive.add(stem + suffix, f"{stem}/{stem}{suffix}")
    assert "--recording one of 'first/first', 'sec" in refusal(capsys, "two.sigmf", "out.cf32")
    for stem, (samples, rate) in parts.items():
        assert opened("two.sigmf", member=stem).sample_rate == rate
        np.testing.assert_array_equal(samples_of("two.sigmf", member=stem), samples)


def test_sigmf_in_capitals_takes_the_frequency_that_is_given(noisy):
    write_sigmf("U", noisy.tobytes(), suffixes=(".SIGMF-META", ".SIGMF-DATA"))
    assert main(["denoise", "U.SIGMF-META", "out.sigmf-meta", "--frequency", "200M"]) == 0
    assert opened("out.sigmf-meta").frequencies == {0: 2e8}


def test_sigmf_headers_of_any_length_in_a_file_of_any_name(noisy):
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 10},
        {"core:sample_start": 99, "core:header_bytes": 3},
    ]
    data = bytes(10) + noisy[:99].tobytes() + bytes(3) + noisy[99:].tobytes()
    write_sigmf("n", data, captures, (".sigmf-meta", ".dat"), dataset="n.dat")
    np.testing.assert_array_equal(samples_of("n.sigmf-meta"), noisy)


def test_the_most_channels_fit_in_4_gb_and_more_are_refused(rng, capsys):
    write_sigmf("in", rng.standard_normal(128 * N).astype("f").tobytes(), num_channels=64)
    subprocess.run(
        [sys.executable, "-m", "gnuradio.estimation", "denoise", "in.sigmf-meta", "out.npy"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2),
        check=True,
        timeout=200,
    )
    assert np.load("out.npy").shape == (N, 64)
    write_sigmf("in", bytes(800_000), num_channels=100_000)
    assert "100,000 channels, but at most 64" in refusal(capsys, "in.sigmf-meta", "other.npy")
