# SPDX-License-Identifier: GPL-3.0-or-later
id: estimation_matrix_product
label: Matrix Product
category: '[Estimation]/Transforms'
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
-   id: rows
    label: Rows
    dtype: int
    default: '2'
-   id: inner
    label: Inner Size
    dtype: int
    default: '2'
-   id: columns
    label: Columns
    dtype: int
    default: '2'

inputs:
-   label: A
    domain: stream
    dtype: ${ type }
    vlen: ${ rows * inner }
-   label: B
    domain: stream
    dtype: ${ type }
    vlen: ${ inner * columns }

outputs:
-   label: AB
    domain: stream
    dtype: ${ type }
    vlen: ${ rows * columns }

asserts:
- ${ min(rows, inner, columns) >= 1 }

templates:
    imports: from gnuradio import estimation
    make: estimation.matrix_product_${type.suffix}(${rows}, ${inner}, ${columns})

documentation: |-
    Multiplies two streams of matrices. Each item is one matrix, row after row: A is Rows by Inner Size, and B is Inner Size by Columns.

    It uses NumPy's matrix product. A NaN spoils only its own product.
    Messages: none.
    Tags: all are passed on.

    Latency: none.

file_format: 1
