# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_estimation command, on the formats that it reads and writes."""

import hashlib
import json
import re
import subprocess
import sys

import numpy as np
import pytest
import sigmf
import soundfile
from gnuradio import estimation as est
from gnuradio.estimation.cli import main
from gnuradio.estimation.recordings import open_recording
from scipy.io import wavfile

from signals import band, gain_db, white

N = 70_000


pytestmark = pytest.mark.usefixtures("in_empty_folder")


def command(*arguments):
    return main([str(argument) for argument in arguments])


def write_sigmf(folder, samples, datatype, channels=1, captures=None):
    samples.tofile(folder / "in.sigmf-data")
    metadata = {
        "global": {
            "core:datatype": datatype,
            "core:version": "1.0.0",
            "core:sample_rate": 1e6,
            "core:num_channels": channels,
            "core:description": 'a "quoted" größe',
        },
        "captures": captures or [{"core:sample_start": 0, "core:frequency": 433.92e6}],
        "annotations": [{"core:sample_start": 5, "core:sample_count": 9, "core:label": "x"}],
    }
    (folder / "in.sigmf-meta").write_text(json.dumps(metadata))
    return metadata


def test_demo_prints_the_snr_and_saves_a_picture(tmp_path):
    program = [sys.executable, "-m", "gnuradio.estimation", "demo"]
    printed = subprocess.run(program, check=True, capture_output=True, text=True).stdout
    before, after = map(float, re.findall(r"SNR \w+: +(\S+) dB", printed))
    assert before == pytest.approx(-5, abs=0.1)
    assert after > 12
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_float_output_is_the_array_functions(noisy):
    noisy.tofile("in.cfile")
    assert command("denoise", "in.cfile", "out.cf32") == 0
    np.testing.assert_array_equal(np.fromfile("out.cf32", np.complex64), est.denoise(noisy))


@pytest.mark.parametrize(
    ("extension", "dtype", "zero", "scale"),
    [("cu8", "u1", 127.5, 128), ("CS8", "i1", 0, 128), ("cs16", "<i2", 0, 32768)],
)
def test_raw_integers(extension, dtype, zero, scale, clean, noisy):
    np.rint(noisy.view(np.float32) * scale + zero).astype(dtype).tofile(f"in.{extension}")
    assert command("denoise", f"in.{extension}", f"out.{extension}") == 0
    out = ((np.fromfile(f"out.{extension}", dtype) - float(zero)) / scale).view(complex)
    assert gain_db(clean, noisy, out) > 12


def test_format_option_overrides_the_extension(noisy):
    noisy.tofile("in.bin")
    assert command("denoise", "in.bin", "out.bin", "--format", "cf32") == 0
    np.testing.assert_array_equal(np.fromfile("out.bin", np.complex64), est.denoise(noisy))


@pytest.mark.parametrize("output", ["out.cs16", "out.wav"])
def test_integers_clip_and_say_so(output, noisy, capsys):
    pairs = (30 * noisy).view(np.float32).reshape(-1, 2).clip(-1, 1)
    soundfile.write("in.wav", pairs, 8000, "PCM_16")
    est.fit_circulant(np.sinc(0.4 * np.arange(99)), 0.01, 8, 1).save("m.json")
    assert command("denoise", "in.wav", output, "--model", "m.json") == 0
    assert "clipped" in capsys.readouterr().err
    out = np.fromfile(output, "<i2") if output.endswith("16") else wavfile.read(output)[1].ravel()
    expected = est.kalman_smooth(pairs.view(np.complex64)[:, 0], "m.json", lag=512)
    np.testing.assert_allclose(out / 32768, expected.view(np.float32).clip(-1, 1), 0, 2e-4)


@pytest.mark.parametrize("stereo", [False, True])
def test_two_wav_channels_are_iq_or_stereo(stereo, noisy, capsys):
    wavfile.write("in.wav", 48_000, noisy.view(np.float32).reshape(-1, 2))
    assert command("denoise", "in.wav", "out.wav", *["--stereo"] * stereo) == 0
    assert ("I and Q" in capsys.readouterr().out) != stereo
    out, rate = soundfile.read("out.wav", dtype="float32")
    expected = (
        est.denoise(noisy.real) + 1j * est.denoise(noisy.imag) if stereo else est.denoise(noisy)
    )
    assert rate == 48_000
    np.testing.assert_array_equal(out.view(np.complex64)[:, 0], expected)


@pytest.mark.parametrize("output", ["out.sigmf-meta", "out.sigmf"])
def test_sigmf_keeps_its_metadata(output, clean, noisy, tmp_path):
    given = write_sigmf(tmp_path, np.rint(noisy.view("f") * 32768).astype(">i2"), "ci16_be")
    assert command("denoise", "in.sigmf-data", output) == 0
    result = sigmf.sigmffile.fromfile(output)
    result.validate()
    assert result.get_captures() == given["captures"]
    assert result.get_annotations() == given["annotations"]
    assert result.get_global_field("core:description") == given["global"]["core:description"]
    out = next(open_recording(tmp_path / output).read(N))[:, 0]
    assert gain_db(clean, noisy, out) > 12
    stored = np.rint(out.view("f") * 32768).astype(">i2")
    assert result.get_global_field("core:sha512") == hashlib.sha512(stored).hexdigest()


def test_sigmf_channels_and_captures_are_learnt_apart(noisy, rng, tmp_path):
    other = 5 * (band(rng, N, centre=-0.2) + white(rng, N, True))
    captures = [{"core:sample_start": at, "core:frequency": 1e6 + at} for at in (0, 30_000)]
    write_sigmf(tmp_path, np.column_stack([noisy, other]), "cf32_le", 2, captures)
    # Short frames are counted from the start of the file, so only the steady mode can match.
    assert command("denoise", "in.sigmf-meta", "out.sigmf-meta", "--mode", "steady") == 0
    out = np.fromfile("out.sigmf-data", np.complex64).reshape(-1, 2)
    for channel, samples in zip(out.T, (noisy, other), strict=True):
        alone = est.denoise(samples[30_000:], mode="steady")
        np.testing.assert_allclose(channel[35_000:], alone[5000:], 0, 1e-3)


def test_sigmf_as_other_tools_save_it(noisy, tmp_path):
    metadata = write_sigmf(tmp_path, noisy, "cf32_le", channels=1.0)
    (tmp_path / "in.sigmf-meta").write_text(json.dumps(metadata), "utf-8-sig")
    assert command("denoise", "in.sigmf-meta", "out.cf32") == 0
    np.testing.assert_array_equal(np.fromfile("out.cf32", np.complex64), est.denoise(noisy))


def test_identify_reports_and_saves_a_model_that_denoise_takes(clean, noisy, capsys):
    noisy.tofile("capture.cf32")
    assert command("identify", "capture.cf32", "--rate", "1e6") == 0
    printed = capsys.readouterr().out
    assert float(re.search(r"SNR: +(\S+)", printed)[1]) == pytest.approx(0, abs=0.3)
    peak = float(re.search(r"at: +(\S+) Hz", printed)[1].replace(",", ""))
    assert peak == pytest.approx(130e3, abs=25e3)
    assert est.load_model("capture.model.json") == est.identify(noisy)
    assert command("denoise", "capture.cf32", "out.cf32", "--model", "capture.model.json") == 0
    assert gain_db(clean, noisy, np.fromfile("out.cf32", np.complex64)) > 12


def test_a_long_silence_before_the_first_burst_is_cleaned_too(clean, rng):
    clean = np.concatenate([np.zeros(500_000, np.complex64), clean])
    noisy = clean + white(rng, clean.size, True, 0.01)
    noisy.tofile("in.cf32")
    assert command("denoise", "in.cf32", "out.cf32") == 0
    assert gain_db(clean, noisy, np.fromfile("out.cf32", np.complex64)) > 12


def test_a_short_recording_passes_through_with_a_warning(noisy, capsys):
    noisy[:9].tofile("in.cf32")
    assert command("denoise", "in.cf32", "out.cf32") == 0
    assert "too few samples" in capsys.readouterr().err
    np.testing.assert_array_equal(np.fromfile("out.cf32", np.complex64), noisy[:9])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("denoise absent.cf32 old.cf32", "absent.cf32: No such file"),
        ("denoise cut.cf32 old.cf32", "cut short"),
        ("denoise empty.cf32 old.cf32", "no samples"),
        ("denoise text.xyz old.cf32", "--format"),
        ("denoise text.wav old.cf32", "not a readable WAV"),
        ("denoise text.sigmf-meta old.cf32", "not a readable SigMF"),
        ("denoise in.cf32 in.cf32", "never overwritten"),
        ("denoise in.cf32 link.cf32", "never overwritten"),
        ("denoise in.cf32 out.wav", "--rate"),
        ("denoise in.cf32 out.f32", "cannot hold complex"),
        ("denoise in.cf32 nowhere/out.cf32", "nowhere/out.cf32: No such file"),
        ("denoise in.cf32 old.cf32 --model text.xyz", "no model"),
        ("denoise in.cf32 old.cf32 --noise-variance -1", "noise_variance is -1"),
        ("identify in.cf32 -o in.cf32", "never overwritten"),
        ("identify in.cf32 --channel 1", "--channel is 1"),
    ],
)
def test_a_failure_is_one_line_and_touches_no_file(arguments, cause, noisy, tmp_path, capsys):
    files = {
        "in.cf32": noisy.tobytes(),
        "cut.cf32": b"1234567",
        "empty.cf32": b"",
        "old.cf32": b"?",
    }
    files |= dict.fromkeys(["text.xyz", "text.wav", "text.sigmf-meta"], b"some text")
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    (tmp_path / "link.cf32").symlink_to("in.cf32")
    assert command(*arguments.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    after = {path.name: path.read_bytes() for path in tmp_path.iterdir() if not path.is_symlink()}
    assert after == files


def test_a_full_disk_is_reported(noisy, capsys):
    noisy.tofile("in.cf32")
    assert command("denoise", "in.cf32", "/dev/full", "--output-format", "cf32") == 1
    assert "No space left" in capsys.readouterr().err


def test_public_wav_files_come_through_whole(recordings):
    paths = sorted(recordings.glob("formats/wav/*.wav"))
    assert paths
    for path in paths:
        assert command("denoise", path, "out.wav") == 0
        frames = 353_792 if "kiwisdr" in path.name else soundfile.info(path).frames
        assert soundfile.info("out.wav").frames == frames


def test_public_sigmf_files(recordings, capsys):
    folder = recordings / "formats/sigmf"
    assert command("denoise", folder / "sigmf_logo.sigmf-meta", "out.sigmf-meta") == 0
    assert sigmf.sigmffile.fromfile("out.sigmf-meta").shape == (288_000, 2)
    assert command("identify", folder / "rs_minimal.sigmf-meta") == 1
    assert "data file rs_minimal.sigmf-data is missing" in capsys.readouterr().err


def test_denoise_takes_the_blocks_controls_and_reports_its_status(noisy, capsys):
    noisy.tofile("in.cf32")
    assert command("denoise", "in.cf32", "out.cf32", "--strength", "0.5", "--mode", "tracking") == 0
    expected, status = est.denoise(noisy, strength=0.5, mode="tracking", return_status=True)
    np.testing.assert_array_equal(np.fromfile("out.cf32", np.complex64), expected)
    assert f"Predicted gain: {status.gain_db:.1f} dB" in capsys.readouterr().out
