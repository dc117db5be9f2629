# SPDX-License-Identifier: GPL-3.0-or-later
id: estimation_model_spectrum
label: Model Spectrum
category: '[Estimation]/Filter a Signal (circulant models)'
flags: [python]

parameters:
-   id: points
    label: Points
    dtype: int
    default: '1024'
-   id: with_noise
    label: Show
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Signal and noise, Signal alone]

inputs:
-   domain: message
    id: model

outputs:
-   domain: stream
    dtype: float
    vlen: ${ points }

asserts:
- ${ 2 <= points <= 2**16 }

templates:
    imports: from gnuradio import estimation
    make: estimation.model_spectrum(${points}, ${with_noise})

documentation: |-
    Draws the spectrum of a signal model. A Model Identifier's shows what the Denoiser takes for signal. One from fit_autoregression() can part two tones that an FFT of the same samples merges.

    Points: the vector's length. Give a QT GUI Vector Sink the same size, with X-Axis Start at -samp_rate/2 and Step samp_rate/Points.

    Messages: circulant models, as the "model" port of a Model Identifier sends them. A bad message is logged and ignored.
    Output: one vector for each message. It is the power density in dB, on which white noise of variance 1 has 0.
    Tags: none.

    Latency: none.

file_format: 1
