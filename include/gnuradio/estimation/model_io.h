// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/estimation/api.h>
#include <gnuradio/estimation/circulant_model.h>
#include <gnuradio/estimation/state_space_model.h>
#include <pmt/pmt.h>

#include <string>
#include <variant>

/*!
 * \file
 * Models as JSON and as PMT dictionaries, which have the same fields. The readers trust
 * nothing, and throw std::invalid_argument with the cause.
 */
namespace gr::estimation
{

//! The newest that is read. A model is written in the oldest version that can hold it.
inline constexpr int model_format_version = 2;

//! The name of the stream tags and message ports that carry a model.
inline constexpr char model_key[] = "model";

ESTIMATION_API std::string model_to_json(const circulant_model& model);
ESTIMATION_API std::string model_to_json(const state_space_model& model);
ESTIMATION_API pmt::pmt_t model_to_pmt(const circulant_model& model);
ESTIMATION_API pmt::pmt_t model_to_pmt(const state_space_model& model);

using any_model = std::variant<circulant_model, state_space_model>;

ESTIMATION_API any_model any_model_from_json(const std::string& text);
//! Takes the dictionary, or a pair of any symbol and the dictionary.
ESTIMATION_API any_model any_model_from_pmt(const pmt::pmt_t& value);
//! Throws std::system_error if the file cannot be read.
ESTIMATION_API any_model load_any_model(const std::string& path);

// The same, for a caller that needs one kind.
ESTIMATION_API circulant_model model_from_json(const std::string& text);
ESTIMATION_API circulant_model model_from_pmt(const pmt::pmt_t& value);
ESTIMATION_API circulant_model load_model(const std::string& path);
ESTIMATION_API state_space_model state_space_model_from_pmt(const pmt::pmt_t& value);
ESTIMATION_API state_space_model load_state_space_model(const std::string& path);

} // namespace gr::estimation
