// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/kernel/noise_floor.h>
#include <pmt/pmt.h>

//! How a noise floor travels between the two halves of the Denoiser.
namespace gr::estimation
{

inline pmt::pmt_t floor_key_for(const std::string& model_tag_key)
{
    return pmt::intern(model_tag_key + "_floor");
}

inline pmt::pmt_t floor_to_pmt(const kernel::noise_floor& floor)
{
    return pmt::make_tuple(pmt::from_double(floor.variance),
                           pmt::init_f32vector(floor.colour.size(), floor.colour),
                           pmt::from_double(floor.steady_kept),
                           pmt::from_double(floor.steady_error));
}

//! Throws if it is something else.
inline kernel::noise_floor floor_from_pmt(const pmt::pmt_t& value, std::int64_t start)
{
    return { start,
             pmt::to_double(pmt::tuple_ref(value, 0)),
             pmt::f32vector_elements(pmt::tuple_ref(value, 1)),
             pmt::to_double(pmt::tuple_ref(value, 2)),
             pmt::to_double(pmt::tuple_ref(value, 3)) };
}

} // namespace gr::estimation
