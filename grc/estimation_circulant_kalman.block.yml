id: estimation_circulant_kalman
label: Circulant Kalman Filter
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

templates:
    imports: from gnuradio import estimation
    make: estimation.circulant_kalman_${type.suffix}(${model})
    callbacks:
    - set_model(${model})

documentation: |-
    Estimates a signal in white noise from present and past samples. It is exact from the first sample. A smoother does better, if the output can wait.

    Model: the ID of a Circulant Model or Model File block, or the quoted path of a model file. With None, samples pass unchanged until a model arrives. A float stream needs the model of a real signal.

    Input: noisy samples. NaN or infinity is a missing sample, which is bridged.
    Output: the estimate of each input item.
    Variance (optional): each estimate's error variance, in the input's units squared.

    Messages: one on the "model" port, as the Model Identifier sends it, changes the model. A bad one is logged and ignored. The new model fades in over 128 samples.

    Tags: all are passed on. A "model" tag changes the model too, from its own sample on.
    Latency: up to 63 samples for a small model, 255 for windows that do not overlap, and one FFT block for a model with a long memory. latency() gives the figure.

file_format: 1
