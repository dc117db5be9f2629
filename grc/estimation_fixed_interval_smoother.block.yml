# SPDX-License-Identifier: GPL-3.0-or-later
id: estimation_fixed_interval_smoother
label: Fixed-Interval Smoother
category: '[Estimation]/Filter a Signal (circulant models)'
flags: [python, cpp]

parameters:
-   id: type
    label: Type
    dtype: enum
    options: [complex, float]
    option_labels: [Complex, Float]
    option_attributes:
        suffix: [cc, ff]
    hide: part
-   id: model
    label: Model
    dtype: raw
    default: None
-   id: without_model
    label: Until a Model Comes
    dtype: enum
    options: [pass]
    option_labels: [Change nothing]
    hide: ${ 'none' if model is None else 'all' }
-   id: interval
    label: Interval (samples)
    dtype: int
    default: '4096'
-   id: length_tag_key
    label: Length Tag Key
    dtype: string
    default: '""'
    hide: ${ 'none' if length_tag_key else 'part' }

inputs:
-   domain: stream
    dtype: ${ type }
-   domain: message
    id: model
    optional: true

outputs:
-   domain: stream
    dtype: ${ type }
-   label: variance
    domain: stream
    dtype: float
    optional: true

asserts:
- ${ 'A state-space model belongs in the Kalman Filter block' and model.__class__.__name__ != 'StateSpaceModel' }
- ${ 'Model must be the ID of a model block, a quoted path or None' and (model is None or isinstance(model, str) or hasattr(model, 'to_json')) }
- ${ 'A complex model needs the Type Complex' and (type == 'complex' or not getattr(model, 'is_complex', False)) }
- ${ 1 <= interval <= 2**28 }

templates:
    imports: from gnuradio import estimation
    make: estimation.fixed_interval_smoother_${type.suffix}(${model}, ${interval}, ${length_tag_key})
    callbacks:
    - set_model(${model})

cpp_templates:
    includes:
    - '#include <gnuradio/estimation/fixed_interval_smoother.h>'
    - '#include <gnuradio/estimation/model_io.h>'
    declarations: gr::estimation::fixed_interval_smoother_${type.suffix}::sptr ${id};
    make: |-
        <% from gnuradio.estimation import cpp_output as cpp %>\
        this->${id} = gr::estimation::fixed_interval_smoother_${type.suffix}::make(
            ${cpp.model(model, 'circulant')}, ${cpp.value(interval)}, ${cpp.value(length_tag_key)});
    callbacks:
    - |-
        <% from gnuradio.estimation import cpp_output as cpp %>set_model(${cpp.model(model, 'circulant')})
    link: ['gnuradio::gnuradio-estimation']
    packages: [gnuradio-estimation]

documentation: |-
    Estimates a signal in white noise from all the samples of an interval. Each interval is smoothed exactly and on its own, a last short one too.

    Interval: the samples that are smoothed together.
    Length Tag Key: unless empty, a tag with this key ends the running interval and starts one of the tag's length. Samples between such bursts go by Interval.

    Model: the ID of a Circulant Model or Model File block, or the quoted path of a model file. With None, samples pass unchanged until a model arrives, as from a Model Identifier before this block. If you have no model, use the Denoiser or the Reading Smoother. A float stream needs the model of a real signal.

    Input: noisy samples. NaN or infinity is a missing sample, which is bridged.
    Output: the estimate of each input item.
    Variance (optional): each estimate's error variance, in the input's units squared.

    Messages: one on the "model" port, as the Model Identifier sends it, changes the model. A bad one is logged and ignored. The new model applies from the next interval that starts.

    Tags: all are passed on. A "model" tag changes the model too, from its own sample on.
    Latency: one interval.

file_format: 1
