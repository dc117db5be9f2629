# SPDX-License-Identifier: GPL-3.0-or-later
id: estimation_reading_smoother
label: Reading Smoother
category: '[Estimation]/Sensors'
flags: [python, cpp]

parameters:
-   id: type
    label: Type
    dtype: enum
    options: [float, complex]
    option_labels: [Float, Complex]
    option_attributes:
        suffix: [ff, cc]
    hide: part
-   id: time_constant
    label: Average Over (0 = auto)
    dtype: real
    default: '0'
-   id: look_ahead
    label: Look-ahead (samples)
    dtype: int
    default: '0'

inputs:
-   domain: stream
    dtype: ${ type }

outputs:
-   domain: stream
    dtype: ${ type }

asserts:
- ${ time_constant >= 0 }
- ${ 0 <= look_ahead <= 2**16 }

templates:
    imports: from gnuradio import estimation
    make: estimation.reading_smoother_${type.suffix}((${time_constant}) or None, look_ahead=${look_ahead})
    callbacks:
    - set_time_constant((${time_constant}) or None)

cpp_templates:
    includes:
    - '#include <gnuradio/estimation/spectral_finite_fuser.h>'
    declarations: gr::estimation::spectral_finite_fuser_${type.suffix}::sptr ${id};
    make: |-
        <% from gnuradio.estimation import cpp_output as cpp %>\
        this->${id} = gr::estimation::spectral_finite_fuser_${type.suffix}::make(${cpp.fuser_options(time_constant, look_ahead)});
    callbacks:
    - |-
        <% from gnuradio.estimation import cpp_output as cpp %>set_options(${cpp.fuser_options(time_constant, look_ahead)})
    link: ['gnuradio::gnuradio-estimation']
    packages: [gnuradio-estimation]

documentation: |-
    Smooths one noisy reading, such as a temperature, a level or an SNR. It is a Kalman filter that tunes itself, so it needs no model. For audio or a radio signal, use the Denoiser.

    Average Over: the time constant, in samples. 0 finds it out from the readings. It may change while it runs.
    Look-ahead: the later samples that each estimate uses. The output is then smoother, but comes that much later.

    Input: noisy readings. NaN or infinity is a missing one.
    Output: the estimate of each input item.
    Messages: none.
    Tags: all are passed on.

    Latency: the look-ahead.

file_format: 1
