id: estimation_fixed_interval_smoother
label: Fixed-Interval Smoother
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
-   id: model
    label: Model
    dtype: raw
    default: None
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
- ${ model is None or isinstance(model, str) or hasattr(model, 'overlap') }
- ${ type == 'complex' or not getattr(model, 'is_complex', False) }
- ${ 1 <= interval <= 2**28 }

templates:
    imports: from gnuradio import estimation
    make: estimation.fixed_interval_smoother_${type.suffix}(${model}, ${interval}, ${length_tag_key})
    callbacks:
    - set_model(${model})

documentation: |-
    Estimates a signal in white noise from all the samples of an interval. Each interval is smoothed exactly and on its own, a last short one too.

    Interval: the samples that are smoothed together.
    Length Tag Key: unless empty, a tag with this key ends the running interval and starts one of the tag's length. Samples between such bursts go by Interval.

    Model: the ID of a Circulant Model or Model File block, or the quoted path of a model file. With None, samples pass unchanged until a model arrives. A float stream needs the model of a real signal.

    Input: noisy samples. NaN or infinity is a missing sample, which is bridged.
    Output: the estimate of each input item.
    Variance (optional): each estimate's error variance, in the input's units squared.

    Messages: one on the "model" port, as the Model Identifier sends it, changes the model. A bad one is logged and ignored. The new model applies from the next interval that starts.

    Tags: all are passed on. A "model" tag changes the model too, from its own sample on.
    Latency: one interval.

file_format: 1
