// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "circulant/simd/filtering.h"
#include "impulse_response.h"

#include <functional>
#include <memory>

namespace gr::estimation::kernel
{

//! A way to apply an impulse response in single precision, a block at a time.
class fast_form
{
public:
    virtual ~fast_form() = default;

    //! In samples, and whole hops: a block, and the input needed before and after one.
    const index_t block;
    const index_t behind;
    const index_t ahead;

    //! Prepares to run() from `in`, wherever the last run stopped.
    virtual void start(const float* /*in*/) {}
    //! Estimates the samples from `in` on. No bit depends on how calls share the blocks.
    virtual void run(const float* in, float* out, index_t blocks) = 0;

protected:
    fast_form(index_t block, index_t behind, index_t ahead)
        : block(block), behind(behind), ahead(ahead)
    {
    }

    //! For a form with state, once that is cleared: runs up to `in` over the input
    //! behind.
    void warm_up(const float* in, int width, float* scratch_block)
    {
        for (index_t back = behind; back > 0; back -= block)
            run(in - back * width, scratch_block, 1);
    }
};

struct form_candidate {
    //! Roughly the cycles a sample. It ignores the machine, so that latency does too.
    double cost;
    //! Rounding can build up in a recursion, so one is tried before it is trusted.
    bool recursive;
    std::function<std::unique_ptr<fast_form>()> make;
};
using form_candidates = std::vector<form_candidate>;

inline constexpr index_t most_form_coefficients = 1 << 23;

void offer_direct_form(const impulse_response&, int width, form_candidates&);
void offer_matrix_forms(const impulse_response&, int width, form_candidates&);
void offer_per_bin_forms(const impulse_response&, int width, form_candidates&);
void offer_fft_forms(const impulse_response&,
                     int width,
                     index_t most_span,
                     form_candidates&);

/*!
 * The cheapest form that is accurate enough, or null.
 * \param most_span the longest run of samples that it will see
 */
std::unique_ptr<fast_form>
make_fast_form(const impulse_response& response, int width, index_t most_span);

} // namespace gr::estimation::kernel
