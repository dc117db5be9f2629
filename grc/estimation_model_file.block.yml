# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_estimation_model_file
label: Model File
category: '[Estimation]'
flags: [show_id, python]

parameters:
-   id: path
    label: File
    dtype: file_open

value: ${ estimation.load_model(path) }

templates:
    imports: from gnuradio import estimation
    var_make: self.${id} = ${id} = estimation.load_model(${path})
    callbacks:
    - self.set_${id}(estimation.load_model(${path}))

documentation: |-
    A saved model. Put this block's ID in the Model field of a filter or smoother. A state-space model is for the Kalman Filter, and a circulant one for the Circulant Kalman Filter and its smoothers.

    File: a model file, as "gr_estimation identify" and model.save() write them.

file_format: 1
