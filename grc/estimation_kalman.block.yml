id: estimation_kalman
label: Kalman Filter
category: '[Estimation]'
flags: [python]

parameters:
-   id: type
    label: Type
    dtype: enum
    options: [complex, float]
    option_labels: [Complex, Float]
    option_attributes:
        suffix: [vcc, vff]
    hide: part
-   id: model
    label: Model
    dtype: raw
    default: estimation.random_walk_model(0.01)
-   id: mode
    label: Mode
    dtype: enum
    default: filter
    options: [filter, ahead, lag, interval]
    option_labels: [Filter, Predict, Smooth with a lag, Smooth intervals]
-   id: span
    label: Span (samples)
    dtype: int
    default: '16'
    hide: ${ 'all' if mode == 'filter' else 'none' }
-   id: states
    label: States
    dtype: int
    default: '1'
-   id: channels
    label: Channels
    dtype: int
    default: '1'
    hide: ${ 'part' if channels == 1 else 'none' }
-   id: observed_states
    label: Observed States
    dtype: int
    default: '0'
    hide: ${ 'none' if observed_states else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: ${ type }
    vlen: ${ channels }
-   label: H
    domain: stream
    dtype: ${ type }
    vlen: ${ channels * (observed_states or states) }
    optional: true
-   domain: message
    id: model
    optional: true

outputs:
-   label: state
    domain: stream
    dtype: ${ type }
    vlen: ${ states }
-   label: variance
    domain: stream
    dtype: float
    vlen: ${ states }
    optional: true
-   label: innovation
    domain: stream
    dtype: ${ type }
    vlen: ${ channels }
    optional: true

asserts:
- ${ getattr(model, 'states', states) == states }
- ${ getattr(model, 'channels', channels) == channels }
- ${ 0 <= observed_states <= states }
- ${ span >= 1 }

templates:
    imports: from gnuradio import estimation
    make: |-
        estimation.kalman_${type.suffix}(
            ${model},
        % if mode != 'filter':
            ${mode}=${span},
        % endif
            observed_states=${observed_states})
    callbacks:
    - set_model(${model})

documentation: |-
    The Kalman filter, predictor or smoother of a state-space model.

    Model: the ID of a State-Space Model or Model File block.
    Mode and Span: predict the state Span samples later; smooth with Span later samples; or smooth each run of Span samples on its own.
    States, Channels: the model's, which set the ports' vector lengths.
    Observed States: the H input gives only this many columns of the observation matrix, and the rest are zero. 0 is all. For a fading channel, set it to the number of taps.

    Input: one value for each channel. NaN or infinity is a missing channel, and the others still count.
    H (optional): each sample's observation matrix, row after row, in place of the model's. For a fading channel it is the known symbols, newest first.
    Outputs: the state; optionally each state's error variance; and with that, optionally each channel less its prediction (0 if it is missing).

    Messages: one on the "model" port, of the same shape, changes the model, and the estimate carries on. A bad one is logged and ignored.
    Tags: those of both inputs are passed on. A "model" tag changes the model too.

    Latency: none for the filter and the predictor, and the Span for the smoothers.

file_format: 1
