# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_estimation_circulant_model
label: Circulant Model
category: '[Estimation]/Filter a Signal (circulant models)'
flags: [show_id, python]

parameters:
-   id: acf
    label: Autocorrelation
    dtype: raw
    default: '[0.95**k for k in range(256)]'
-   id: noise_variance
    label: Noise Variance
    dtype: real
    default: '1.0'
-   id: order
    label: Order
    dtype: int
    default: '2'
-   id: window
    label: Window
    dtype: int
    default: '2'
-   id: overlap
    label: Overlap
    dtype: int
    default: '1'
-   id: projection
    label: Projection
    dtype: enum
    default: power
    options: [power, root]
    option_labels: [Power, Root]
    hide: part

value: ${ estimation.fit_circulant(acf, noise_variance, order, window, overlap, str(projection)) }

asserts:
- ${ noise_variance >= 0 }
- ${ order >= 0 }
- ${ 0 <= overlap < window }

templates:
    imports: from gnuradio import estimation
    var_make: self.${id} = ${id} = estimation.fit_circulant(${acf}, ${noise_variance}, ${order}, ${window}, ${overlap}, '${projection}')
    callbacks:
    - self.set_${id}(estimation.fit_circulant(${acf}, ${noise_variance}, ${order}, ${window}, ${overlap}, '${projection}'))

documentation: |-
    A model of a signal in white noise, fitted to the signal's autocorrelation. Put this block's ID in the Model field of a Circulant Kalman Filter, or of a Fixed-Lag or Fixed-Interval Smoother. When a variable in it changes, they follow.

    Autocorrelation: E[x[i + k] conj(x[i])] for k = 0, 1, 2 and so on, real or complex. Later lags count as zero.
    Noise Variance: E|n|^2, in the same units.
    Order: the earlier windows that predict the next. Narrow signals need 32 or more, with a window of 1.
    Window: the samples in a window. A window of 1, with an overlap of 0, is an ordinary autoregression.
    Overlap: the samples that a window shares with the next.
    Projection: Power suits every signal. Root is that of Volchkov, Poborchaya and Shloma's paper, and fails on narrow signals.

file_format: 1
