# SPDX-License-Identifier: GPL-3.0-or-later
id: estimation_denoiser
label: Denoiser
category: '[Estimation]/Clean a Signal'
flags: [python, cpp]

parameters:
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
-   id: forget_noise
    label: Undo Learn Noise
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
-   domain: message
    id: snr_db
    optional: true
-   domain: message
    id: gain_db
    optional: true
-   domain: message
    id: spectrum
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
    - forget_noise(${forget_noise})
    - set_noise_variance(${noise_variance if noise == 'known' else None})

cpp_templates:
    includes:
    - '#include <gnuradio/estimation/denoiser.h>'
    declarations: gr::estimation::denoiser_${type.suffix}::sptr ${id};
    make: |-
        <% from gnuradio.estimation import cpp_output as cpp %>\
        ${cpp.require(id, profile != 'general' or (continuous() and mode != 'steady'), 'Learn set to Continuously, and a Mode other than Steady')}\
        ${cpp.require(id, not cpp.has_variable(learn_noise) and not cpp.has_variable(forget_noise), 'no variable in Learn Noise Now or its undo')}\
        ${cpp.require(id, not cpp.is_connected(id, 'model'), 'its model port left open')}\
        {
            gr::estimation::denoiser_options options;
            options.profile = gr::estimation::denoiser_profile::${profile};
            options.sample_rate = ${cpp.value(sample_rate)};
            options.learning_samples = options.status_samples = ${cpp.value(learning_samples)};
        % if patience() is not None:
            options.patience = ${cpp.value(patience)};
        % endif
        % if profile == 'general' and mode == 'tracking':
            options.mode = gr::estimation::denoiser_mode::tracking;
        % endif
            this->${id} = gr::estimation::denoiser_${type.suffix}::make(options);
        % if noise == 'known':
            this->${id}->set_noise_variance(${cpp.value(noise_variance)});
        % endif
        % if learn_noise():
            this->${id}->learn_noise();
        % endif
            this->${id}->set_strength(${cpp.value(strength)});
            this->${id}->set_bypass(${cpp.value(bypass)});
            this->${id}->set_freeze(${cpp.value(freeze)} || !${cpp.value(continuous)});
        }
    callbacks:
    - |-
        <% from gnuradio.estimation import cpp_output as cpp %>set_strength(${cpp.value(strength)})
    - |-
        <% from gnuradio.estimation import cpp_output as cpp %>set_bypass(${cpp.value(bypass)})
    - |-
        <% from gnuradio.estimation import cpp_output as cpp %>set_freeze(${cpp.value(freeze)} || !${cpp.value(continuous)})
    - |-
        <% from gnuradio.estimation import cpp_output as cpp %>set_noise_variance(${ cpp.value(noise_variance) if noise == 'known' else 'std::nullopt' })
    link: ['gnuradio::gnuradio-estimation']
    packages: [gnuradio-estimation]

documentation: |-
    Takes noise out of a signal. Put it between a source and a decoder. It finds the noise's spectrum itself, also behind a receiver's filter. Until a signal has shown where the noise lies, samples are left as they are. Leave it out before a decoder that has a matched filter, such as those for FT8 and ADS-B.

    Profile: General gives the least error, and keeps whatever stands above its surroundings. Packets is for a simple decoder of keyed or FSK bursts, such as rtl_433: each burst comes out clean at 0.7 of full scale, and steady carriers are removed. Voice is for listening to speech and Morse: it also removes whistles and static crashes.
    Sample Rate: in samples a second, or 0 if unknown. Packets needs it unless it is 250,000, and Voice unless it is 48,000. General uses it to shorten its delay at audio rates.

    These can change while it runs:
    Strength: 0 changes nothing, and 1 gives the least error. Up to 4, more noise goes, and some signal with it.
    Bypass: the input comes out unchanged, and just as late.
    Freeze: keep the noise floor and the steady gains as they are.
    Learn Noise Now: when this turns true, the next learning window is taken for noise alone. Give it the ID of a push button, and press that on an empty channel: any signal in that window is erased from then on.
    Undo Learn Noise: when this turns true, what was learnt is forgotten. Give it a second push button.

    Noise Variance: learn the noise, or give E|n|^2 of white noise in the input's units squared.
    Learn: follow the signal, or keep the first model as a fixed filter.
    Mode: a fitted model's smoother alone, the short frames alone, or the blend.
    Learning Window: the samples behind each status and each model. A shorter one also shortens the frames and the latency.
    Patience: how many samples may be held back at the start, while no floor has shown. None holds none back, except in the steady mode.
    Late Fits, Lag: for the steady mode, as in the Model Identifier and the Fixed-Lag Smoother. The other modes warn if they are changed.

    Input: noisy samples. NaN or infinity is a missing sample.
    Output: the estimate of each input item.
    Messages: all these ports may stay open, and send once a learning window. "snr_db" and "gain_db" are in whole dB, and drive a QT GUI gauge or Message Pair to Var. "spectrum" goes to a Noise Spectrum block. "status" is a dictionary of noise_power, snr_db, gain_db (predicted), has_floor, floor_is_bound (the lower of two floors was taken: Learn Noise Now may gain more), start, end and advice (what would help, if anything). "model" has models of the signal.
    Tags: all are passed on. When the value of an rx_freq or rx_rate tag changes, learning starts afresh.

    Latency: Voice, under 0.05 s. Packets, 0.2 s. General, 0.06 s at 250 kS/s and 0.015 s at 1 MS/s (15,488 complex samples), and 0.2 to 0.4 s for float audio. The steady mode, 0.2 s at 250 kS/s (about 52,000 samples). latency() gives the figure in samples.

file_format: 1
