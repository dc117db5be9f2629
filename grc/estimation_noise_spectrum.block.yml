# SPDX-License-Identifier: GPL-3.0-or-later
id: estimation_noise_spectrum
label: Noise Spectrum
category: '[Estimation]/Clean a Signal'
flags: [python]

parameters:
-   id: points
    label: Points
    dtype: int
    default: '1024'

inputs:
-   domain: message
    id: spectrum

outputs:
-   label: input
    domain: stream
    dtype: float
    vlen: ${ points }
-   label: noise
    domain: stream
    dtype: float
    vlen: ${ points }

asserts:
- ${ 2 <= points <= 2**16 }

templates:
    imports: from gnuradio import estimation
    make: estimation.noise_spectrum(${points})

documentation: |-
    Draws what a Denoiser takes for noise, over the spectrum of its input.

    Points: the vectors' length. Give a QT GUI Vector Sink the same size and two inputs, with X-Axis Start at -samp_rate/2 and Step samp_rate/Points.

    Messages: those of a Denoiser's "spectrum" port. A bad message is logged and ignored.
    Outputs: for each message, the input's power density and the noise's, in dB. White noise of variance 1 has 0. While no noise floor shows, the noise is at -300.
    Tags: none.

    Latency: none.

file_format: 1
