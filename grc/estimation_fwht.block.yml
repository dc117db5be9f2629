# SPDX-License-Identifier: GPL-3.0-or-later
id: estimation_fwht
label: Walsh-Hadamard Transform
category: '[Estimation]/Transforms'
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
-   id: size
    label: Size
    dtype: int
    default: '64'
-   id: forward
    label: Direction
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Forward, Inverse]
-   id: ordering
    label: Ordering
    dtype: enum
    default: sequency
    options: [sequency, natural, dyadic]
    option_labels: [Sequency, Natural, Dyadic]
-   id: norm
    label: Scaling
    dtype: enum
    default: forward
    options: [forward, ortho, backward]
    option_labels: [1/N forward, 1/sqrt(N) both ways, 1/N inverse]

inputs:
-   label: in
    domain: stream
    dtype: ${ type }
    vlen: ${ size }

outputs:
-   label: out
    domain: stream
    dtype: ${ type }
    vlen: ${ size }

asserts:
- ${ 'Size must be a power of two' and 1 <= size <= 2**24 and size & (size - 1) == 0 }

templates:
    imports: from gnuradio import estimation
    make: estimation.fwht_${type.suffix}(${size}, ${forward}, '${ordering}', '${norm}')

cpp_templates:
    includes:
    - '#include <gnuradio/estimation/fwht.h>'
    declarations: gr::estimation::fwht_${type.suffix}::sptr ${id};
    make: |-
        <% from gnuradio.estimation import cpp_output as cpp %>\
        this->${id} = gr::estimation::fwht_${type.suffix}::make(
            ${cpp.value(size)},
            ${cpp.value(forward)},
            gr::estimation::walsh_ordering::${ordering},
            gr::estimation::transform_norm::${norm});
    link: ['gnuradio::gnuradio-estimation']
    packages: [gnuradio-estimation]

documentation: |-
    The fast Walsh-Hadamard transform of each vector. The inverse spreads each element with its own Walsh code, and the forward transform separates them again.

    Size: a power of two, up to 2^24.
    Ordering: in sequency order, element k belongs to the code with k sign changes. Natural is Sylvester's order, and dyadic is Paley's.
    Scaling: which direction is divided by the size. Give both directions the same setting.

    A NaN spoils only its own vector.
    Messages: none.
    Tags: all are passed on.

    Latency: none.

file_format: 1
