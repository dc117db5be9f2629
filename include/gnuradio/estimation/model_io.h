#pragma once

#include <gnuradio/estimation/api.h>
#include <gnuradio/estimation/circulant_model.h>
#include <pmt/pmt.h>

#include <string>

/*!
 * \file
 * Models as JSON and as PMT dictionaries, which have the same fields. The readers trust
 * nothing, and throw std::invalid_argument with the cause.
 */
namespace gr::estimation
{

inline constexpr int model_format_version = 1;

//! The name of the stream tags and message ports that carry a model.
inline constexpr char model_key[] = "model";

ESTIMATION_API std::string model_to_json(const circulant_model& model);
ESTIMATION_API circulant_model model_from_json(const std::string& text);

ESTIMATION_API pmt::pmt_t model_to_pmt(const circulant_model& model);
//! Takes the dictionary, or a pair of any symbol and the dictionary.
ESTIMATION_API circulant_model model_from_pmt(const pmt::pmt_t& value);

//! Throws std::system_error if the file cannot be read.
ESTIMATION_API circulant_model load_model(const std::string& path);

} // namespace gr::estimation
