id: estimation_denoiser
label: Denoiser
category: '[Estimation]'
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
-   id: lag
    label: Lag (samples)
    category: Advanced
    dtype: int
    default: '512'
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
- ${ 0 <= lag <= 2**20 }

templates:
    imports: from gnuradio import estimation
    make: |-
        estimation.denoiser_${type.suffix}(
            ${noise_variance if noise == 'known' else None},
            lag=${lag},
            continuous=${continuous},
            learning_samples=${learning_samples},
            patience=${patience},
            live=${live})
    callbacks:
    - set_noise_variance(${noise_variance if noise == 'known' else None})

documentation: |-
    Takes white noise out of a signal, with nothing to set. Put it between a source and a decoder. It is a Model Identifier and a Fixed-Lag Smoother, and its first model applies from the first sample.

    Lag: the later samples that each estimate uses.

    Noise Variance: learn it from the spectrum's noise floor, or give E|n|^2 in the input's units squared. Where no floor shows, samples are left as they are and the log says so.
    Learn: follow the signal, or keep the first model.
    Learning Window: the samples behind each model. A longer one finds weaker signals, and a shorter one has less latency.
    Patience: how many samples may be held back at the start, while no floor has shown.
    Late Fits: waiting gives the same result on every run. Never wait if a fast radio overflows on a slow computer.

    Input: noisy samples. NaN or infinity is a missing sample.
    Output: the estimate of each input item.
    Messages: each new model leaves by the "model" port.
    Tags: all are passed on. When the value of an rx_freq or rx_rate tag changes, learning starts afresh.

    Latency: a little over 1.5 learning windows, plus the smoother's: about 51,000 to 100,000 samples by default. latency() gives the figure.

file_format: 1
