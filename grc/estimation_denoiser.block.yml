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
-   id: profile
    label: Profile
    dtype: enum
    default: general
    options: [general, packets, voice]
    option_labels: [General, Packets, Voice]
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '0'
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
    hide: ${ 'part' if continuous and profile == 'general' else 'all' }
-   id: learning_samples
    label: Learning Window (samples)
    category: Advanced
    dtype: int
    default: '32768'
    hide: part
-   id: patience
    label: Patience (samples)
    category: Advanced
    dtype: raw
    default: None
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
- ${ sample_rate >= 0 }
- ${ patience is None or 0 <= patience <= 2**24 }
- ${ 0 <= lag <= 2**20 }

templates:
    imports: from gnuradio import estimation
    make: |-
        estimation.denoiser_${type.suffix}(
            ${noise_variance if noise == 'known' else None},
            profile='${profile}',
            sample_rate=${sample_rate} or None,
            strength=${strength},
            bypass=${bypass},
            freeze=${freeze},
            learn_noise=${learn_noise},
            mode=${repr(str(mode)) if profile == 'general' else None} if ${continuous} else None,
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
    Takes noise out of a signal. Put it between a source and a decoder. It finds the noise's spectrum itself, also behind a receiver's filter. Until a signal has shown where the noise lies, samples are left as they are. Leave it out before a decoder that has a matched filter, such as those for FT8 and ADS-B.

    Profile: General gives the least error, and keeps whatever stands above its surroundings. Packets is for a simple decoder of keyed or FSK bursts, such as rtl_433: each burst comes out clean at 0.7 of full scale, and steady carriers are removed. Voice is for listening to speech and Morse: it also removes whistles and static crashes.
    Sample Rate: in samples a second, or 0 if unknown. Packets needs it unless it is 250,000, and Voice unless it is 48,000. General uses it to shorten its delay at audio rates.

    These four can change while it runs:
    Strength: 0 changes nothing, and 1 gives the least error. Up to 4, more noise goes, and some signal with it.
    Bypass: the input comes out unchanged, and just as late.
    Freeze: keep the noise floor and the steady gains as they are.
    Learn Noise Now: when this turns true, the next learning window is taken for noise alone. Give it the ID of a push button.

    Noise Variance: learn the noise, or give E|n|^2 of white noise in the input's units squared.
    Learn: follow the signal, or keep the first model as a fixed filter.
    Mode: a fitted model's smoother alone, the short frames alone, or the blend.
    Learning Window: the samples behind each status and each model. A shorter one also shortens the frames and the latency.
    Patience: how many samples may be held back at the start, while no floor has shown. None holds none back, except in the steady mode.
    Late Fits, Lag: for the steady mode, as in the Model Identifier and the Fixed-Lag Smoother.

    Input: noisy samples. NaN or infinity is a missing sample.
    Output: the estimate of each input item.
    Messages: models of the signal leave by "model". Once a window, "status" sends a dictionary of noise_power, snr_db, gain_db (predicted), has_floor, start, end and advice (why it does nothing, if so).
    Tags: all are passed on. When the value of an rx_freq or rx_rate tag changes, learning starts afresh.

    Latency: General, 15,488 complex or 11,392 float samples, and fewer under 29,000 samples a second. Packets, about 0.3 seconds. Voice, under 0.05 seconds. The steady mode, about 52,000 samples. latency() gives the figure.

file_format: 1
