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
-   id: strength
    label: Strength
    dtype: real
    default: '1.0'
-   id: bypass
    label: Bypass
    dtype: bool
    default: 'False'
    hide: ${ 'none' if bypass else 'part' }
-   id: freeze
    label: Freeze
    dtype: bool
    default: 'False'
    hide: ${ 'none' if freeze else 'part' }
-   id: learn_noise
    label: Learn Noise Now
    dtype: raw
    default: 'False'
    hide: part
-   id: noise
    label: Noise Variance
    dtype: enum
    default: learn
    options: [learn, known]
    option_labels: [Learn, Known]
    hide: part
-   id: noise_variance
    label: Known Variance
    dtype: real
    default: '1.0'
    hide: ${ 'none' if noise == 'known' else 'all' }
-   id: continuous
    label: Learn
    category: Advanced
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Continuously, Once]
    hide: part
-   id: mode
    label: Mode
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, steady, tracking]
    option_labels: [Automatic, Steady, Tracking]
    hide: ${ 'part' if continuous else 'all' }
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
-   domain: message
    id: status
    optional: true

asserts:
- ${ 0 <= strength <= 4 }
- ${ noise_variance >= 0 }
- ${ 256 <= learning_samples <= 2**24 }
- ${ 0 <= patience <= 2**24 }
- ${ 0 <= lag <= 2**20 }

templates:
    imports: from gnuradio import estimation
    make: |-
        estimation.denoiser_${type.suffix}(
            ${noise_variance if noise == 'known' else None},
            strength=${strength},
            bypass=${bypass},
            freeze=${freeze},
            learn_noise=${learn_noise},
            mode='${mode}' if ${continuous} else None,
            lag=${lag},
            continuous=${continuous},
            learning_samples=${learning_samples},
            patience=${patience},
            live=${live})
    callbacks:
    - set_strength(${strength})
    - set_bypass(${bypass})
    - set_freeze(${freeze})
    - learn_noise(${learn_noise})
    - set_noise_variance(${noise_variance if noise == 'known' else None})

documentation: |-
    Takes noise out of a signal, with nothing to set. Put it between a source and a decoder. It blends a steady model's smoother with short frames that follow bursts, by their estimated errors. Where no noise floor shows, samples are left as they are and the log says so. A receiver that already has a matched filter gains nothing.

    These four can change while it runs:
    Strength: 0 changes nothing, and 1 gives the least error. Up to 4, more noise goes, and some signal with it.
    Bypass: the input comes out unchanged, and just as late.
    Freeze: keep the noise floor and the steady model as they are.
    Learn Noise Now: when this turns true, the arriving window is taken for noise alone, of whatever colour. Give it the ID of a push button.

    Noise Variance: learn it from the noise floor, or give E|n|^2 in the input's units squared.
    Learn: follow the signal, or keep the first model as a fixed filter.
    Mode: the steady model alone, the short frames alone, or the blend.
    Learning Window: the samples behind each model. A longer one finds weaker signals, and a shorter one has less latency.
    Patience: how many samples may be held back at the start, while no floor has shown.
    Late Fits: waiting gives the same result on every run. Never wait if a fast radio overflows on a slow computer.
    Lag: the later samples that each estimate of the steady smoother uses.

    Input: noisy samples. NaN or infinity is a missing sample.
    Output: the estimate of each input item.
    Messages: each new model leaves by "model". Once a window, "status" sends a dictionary of noise_power, snr_db, gain_db (predicted), has_floor, start and end.
    Tags: all are passed on. When the value of an rx_freq or rx_rate tag changes, learning starts afresh.

    Latency: about 62,000 to 100,000 samples by default, most of it 1.5 learning windows. latency() gives the figure.

file_format: 1
