# SPDX-License-Identifier: GPL-3.0-or-later
id: estimation_model_identifier
label: Model Identifier
category: '[Estimation]/Filter a Signal (circulant models)'
flags: [python]

parameters:
-   id: type
    label: Type
    dtype: enum
    options: [complex, float]
    option_labels: [Complex, Float]
    option_attributes:
        suffix: [cc, ff]
    hide: part
-   id: noise
    label: Noise Variance
    dtype: enum
    default: learn
    options: [learn, known]
    option_labels: [Learn, Known]
-   id: noise_variance
    label: Known Variance
    dtype: real
    default: '1.0'
    hide: ${ 'none' if noise == 'known' else 'all' }
-   id: continuous
    label: Learn
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Continuously, Once]
-   id: learning_samples
    label: Learning Window (samples)
    category: Advanced
    dtype: int
    default: '32768'
    hide: part
-   id: patience
    label: Patience (samples)
    category: Advanced
    dtype: int
    default: '262144'
    hide: part
-   id: live
    label: Late Fits
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Wait (repeatable), Never wait (live)]
    hide: part

inputs:
-   domain: stream
    dtype: ${ type }

outputs:
-   domain: stream
    dtype: ${ type }
-   domain: message
    id: model
    optional: true

asserts:
- ${ noise_variance >= 0 }
- ${ 256 <= learning_samples <= 2**24 }
- ${ 0 <= patience <= 2**24 }

templates:
    imports: from gnuradio import estimation
    make: |-
        estimation.model_identifier_${type.suffix}(
            ${noise_variance if noise == 'known' else None},
            continuous=${continuous},
            learning_samples=${learning_samples},
            patience=${patience},
            live=${live})
    callbacks:
    - set_noise_variance(${noise_variance if noise == 'known' else None})

documentation: |-
    Learns the model of a signal in noise, for a Circulant Kalman Filter or one of its smoothers further down the stream. It searches for the order, window and overlap that predict the least error.

    Noise Variance: learn the noise, of whatever colour, or give E|n|^2 of white noise in the input's units squared. Where no floor shows, samples are left as they are and the log says so.
    Learn: follow the signal, or keep the first model.
    Learning Window: the samples behind each model. A longer one finds weaker signals, and a shorter one has less latency.
    Patience: how many samples may be held back at the start, while no floor has shown.
    Late Fits: waiting gives the same result on every run. Never wait if a fast radio overflows on a slow computer.

    Input: noisy samples. NaN or infinity is a missing sample.
    Output: the input, unchanged, with a "model" tag on the first of the samples that each new model was learnt from.
    Messages: each new model leaves by the "model" port.
    Tags: all are passed on. When the value of an rx_freq or rx_rate tag changes, learning starts afresh.

    Latency: a little over 1.5 learning windows (50,176 samples by default). latency() gives the figure.

file_format: 1
