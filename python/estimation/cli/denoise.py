"""Clean a recording."""

import argparse
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..blind_blocks import denoiser_cc, denoiser_ff
from ..checks import Array
from ..denoiser_options import DENOISER_LAG, MODES
from ..estimator_blocks import fixed_lag_smoother_cc, fixed_lag_smoother_ff
from ..recordings import RAW_ENCODINGS, create_recording
from .common import add_input_arguments, decibels, describe, open_input, report, warn
from .streaming import stream

# A file has no listener to keep waiting, so a long silence at its start can be held back.
_PATIENCE = 1 << 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("output", type=Path, metavar="OUT", help="its extension sets its format")
    parser.add_argument(
        "--output-format",
        choices=RAW_ENCODINGS,
        metavar="TYPE",
        help="write OUT as raw samples of this type, whatever its extension",
    )
    parser.add_argument(
        "--model", type=Path, help="smooth with this saved model instead of learning one"
    )
    parser.add_argument(
        "--strength",
        type=float,
        default=1.0,
        help="0 changes nothing, 1 gives the least error, up to 4 removes more (default: 1)",
    )
    parser.add_argument(
        "--mode", choices=MODES, help="one steady model, short frames, or both (default: auto)"
    )
    parser.add_argument(
        "--learn-noise",
        action="store_true",
        help="the first 32,768 samples are noise alone, of whatever colour",
    )
    parser.add_argument(
        "--lag",
        type=int,
        default=DENOISER_LAG,
        metavar="N",
        help="the later samples that each estimate uses (default: %(default)s)",
    )


def _make_block(options: argparse.Namespace, is_complex: bool) -> Any:
    if options.model:
        smoother = fixed_lag_smoother_cc if is_complex else fixed_lag_smoother_ff
        return smoother(options.model, options.lag)
    denoiser = denoiser_cc if is_complex else denoiser_ff
    return denoiser(
        options.noise_variance,
        strength=options.strength,
        mode=options.mode,
        learn_noise=options.learn_noise,
        lag=options.lag,
        patience=_PATIENCE,
        warn=warn,
    )


def run(options: argparse.Namespace) -> None:
    if options.model and options.noise_variance is not None:
        raise ValueError("a model carries its noise variance: give --model or --noise-variance")
    if options.model and (options.strength != 1 or options.mode or options.learn_noise):
        raise ValueError("--strength, --mode and --learn-noise do not apply with --model")
    if options.learn_noise and options.noise_variance is not None:
        raise ValueError("give --learn-noise or --noise-variance, not both")
    recording = open_input(options)
    blocks = [_make_block(options, recording.is_complex) for _ in range(recording.channels)]
    output_format = options.output_format
    if not output_format and options.output.suffix == options.input.suffix:
        output_format = options.format

    clipped = 0
    with (
        create_recording(options.output, recording, output_format) as write,
        tqdm(total=recording.frames, unit="S", unit_scale=True, disable=None, leave=False) as bar,
    ):

        def write_and_count(frames: Array) -> None:
            nonlocal clipped
            clipped += write(frames)
            bar.update(len(frames))

        stream(recording, blocks, write_and_count)

    if clipped:
        warn(f"{clipped:,} values were clipped to fit the output's integers")
    report("Input", describe(recording))
    for block in blocks:
        if (model := block.model()) and model.noise_variance > 0:
            report("Noise", f"{decibels(model.noise_variance):.1f} dB of full scale, at the end")
        if not options.model and (status := block.status(whole_stream=True)) and status.has_floor:
            report("SNR", f"{status.snr_db:.1f} dB")
            report("Predicted gain", f"{status.gain_db:.1f} dB")
    report("Saved", options.output)
