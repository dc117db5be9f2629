// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

//! Models may come from files, messages and tags, so every size has a bound.
namespace gr::estimation::limits
{

inline constexpr std::int64_t order = 4096;
inline constexpr std::int64_t window = 4096;
//! Bounds max(order, 1) * window.
inline constexpr std::int64_t states = 1 << 16;
//! Bounds hop * states for overlapping windows, whose gain is a full matrix.
inline constexpr std::int64_t coupled_gains = 1 << 21;
inline constexpr std::int64_t lag = 1 << 20;
//! Bounds hop * lag for overlapping windows, as far as the model's memory needs the lag.
inline constexpr std::int64_t coupled_lag = 1 << 24;
inline constexpr std::int64_t interval = 1 << 28;
inline constexpr std::int64_t least_learning_samples = 256;
//! Bounds the identifier's learning window and its patience.
inline constexpr std::int64_t held_samples = 1 << 24;
inline constexpr std::int64_t colour_bins = 1 << 16;
inline constexpr double sample_rate = 1e11;
inline constexpr std::int64_t fuser_window = 256;
inline constexpr std::int64_t look_ahead = 1 << 16;
inline constexpr std::int64_t vlen = 4096;
inline constexpr std::int64_t transform_size = 1 << 24;
//! Bounds a state-space model's states, and its channels.
inline constexpr std::int64_t dimensions = 256;
//! Bounds the lag or interval of a state-space smoother, times its states squared.
inline constexpr std::int64_t smoother_values = 1 << 29;
inline constexpr std::int64_t model_file_bytes = 1 << 24;

} // namespace gr::estimation::limits
