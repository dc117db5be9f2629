# SPDX-License-Identifier: GPL-3.0-or-later
id: estimation_kalman
label: Kalman Filter
category: '[Estimation]/Track a State (state-space models)'
flags: [python, cpp]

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
-   id: gate
    label: Outlier Gate (sigma)
    dtype: real
    default: '0'
    hide: ${ 'none' if gate else 'part' }
-   id: controls
    label: Control Inputs
    dtype: int
    default: '0'
    hide: ${ 'none' if controls else 'part' }
-   id: full_covariance
    label: Error Output
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Variances, Covariance matrix]
    hide: part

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
-   label: u
    domain: stream
    dtype: ${ type }
    vlen: ${ controls or 1 }
    optional: true
    hide: ${ not controls }
-   label: R
    domain: stream
    dtype: float
    vlen: ${ channels }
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
    dtype: ${ type if full_covariance else 'float' }
    vlen: ${ states**2 if full_covariance else states }
    optional: true
-   label: innovation
    domain: stream
    dtype: ${ type }
    vlen: ${ channels }
    optional: true
-   label: likelihood
    domain: stream
    dtype: float
    optional: true

asserts:
- ${ gate >= 0 }
- ${ 'A circulant model belongs in the Circulant Kalman Filter or its smoothers' and model.__class__.__name__ != 'CirculantModel' }
- ${ 'Model must be the ID of a model block, or a quoted path' and model is not None and not isinstance(model, (int, float)) }
- ${ 'States must be as many as the model has' and getattr(model, 'states', states) == states }
- ${ 'Channels must be as many as the model has' and getattr(model, 'channels', channels) == channels }
- ${ 'Control Inputs must be 0, or as many as the model has' and controls in (0, getattr(model, 'controls', controls)) }
- ${ 0 <= observed_states <= states }
- ${ span >= 1 }

templates:
    imports: from gnuradio import estimation
    make: |-
        <%
            block, inputs, outputs = id._param.parent, [], []
            for ports, used in ((block.sinks, inputs), (block.sources, outputs)):
                for port in ports:
                    if port.key.isdigit() and any(port.connections(enabled=True)):
                        used.append(int(port.key))
            has_gaps = inputs != list(range(len(inputs))) or outputs != list(range(len(outputs)))
        %>${ 'estimation.fill_ports(self, ' if has_gaps else '' }estimation.kalman_${type.suffix}(
            ${model},
        % if mode != 'filter':
            ${mode}=${span},
        % endif
            gate=${gate},
            inputs=${ ['observation' if 1 in inputs else 'unused', 'control' if 2 in inputs else 'unused', 'noise_variance'][:max(inputs + [0])] },
            full_covariance=${full_covariance},
            observed_states=${observed_states})${ ', %s, %s)' % (inputs, outputs) if has_gaps else '' }
    callbacks:
    - set_model(${model})

cpp_templates:
    includes:
    - '#include <gnuradio/estimation/kalman.h>'
    - '#include <gnuradio/estimation/model_io.h>'
    declarations: gr::estimation::kalman_${type.suffix}::sptr ${id};
    make: |-
        <% from gnuradio.estimation import cpp_output as cpp %>\
        ${cpp.require_no_gaps(id)}\
        {
            using input = gr::estimation::kalman_input;
            gr::estimation::kalman_options options;
        % if mode != 'filter':
            options.${mode} = ${cpp.value(span)};
        % endif
            options.gate = ${cpp.value(gate)};
            options.observed_states = ${cpp.value(observed_states)};
            gr::estimation::kalman_ports ports;
            ports.inputs = { input::observation, input::control, input::noise_variance };
            ports.inputs.resize(${ max(cpp.connected_inputs(id)) });
            ports.full_covariance = ${cpp.value(full_covariance)};
            this->${id} = gr::estimation::kalman_${type.suffix}::make(
                ${cpp.model(model, 'state-space')}, options, ports);
        }
    callbacks:
    - |-
        <% from gnuradio.estimation import cpp_output as cpp %>set_model(${cpp.model(model, 'state-space')})
    link: ['gnuradio::gnuradio-estimation']
    packages: [gnuradio-estimation]

documentation: |-
    The Kalman filter, predictor or smoother of a state-space model. To smooth one noisy reading, the Reading Smoother is simpler: it needs no model.

    Model: the ID of a State-Space Model or Model File block.
    Mode and Span: predict the state Span samples later; smooth with Span later samples; or smooth each run of Span samples on its own.
    States, Channels: the model's, which set the ports' vector lengths.
    Observed States: the H input gives only this many columns of the observation matrix, and the rest are zero. 0 is all. For a fading channel, set it to the number of taps.
    Outlier Gate: a channel that misses its prediction by more standard deviations counts as missing. 0 lets all pass.
    Control Inputs: the columns of the model's control matrix. It adds the input u, which drives the step into its sample.

    Input: one value for each channel. NaN or infinity is a missing channel, and the others still count.
    H (optional): each sample's observation matrix, row after row, in place of the model's. For a fading channel it is the known symbols, newest first.
    R (optional): each channel's noise variance, in place of the model's.
    Outputs: the state; optionally each state's error variance or their covariance matrix, each channel less its prediction (0 if it is missing), and each sample's log-likelihood.

    Messages: one on the "model" port, of the same shape, changes the model, and the estimate carries on. A bad one is logged and ignored.
    Tags: those of both inputs are passed on. A "model" tag changes the model too. Its observation and noise count from the tagged sample, and its transition from the step after it.

    Latency: none for the filter and the predictor, and the Span for the smoothers.

file_format: 1
