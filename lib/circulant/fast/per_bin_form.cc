// SPDX-License-Identifier: GPL-3.0-or-later

// With no overlap: a DFT of each hop, a scalar filter along each bin, and the inverse
// DFT.

#include "common/fft.h"
#include "fast_form.h"

namespace gr::estimation::kernel
{

namespace
{

using cfloat = std::complex<float>;

constexpr index_t least_block = 256; // samples: enough to spread the cost of a call

index_t input_rows(const impulse_response& response, index_t feedback_rows)
{
    return feedback_rows > 0 ? response.hops_ahead() + 1 + feedback_rows
                             : response.last - response.first;
}

//! Rows of bins, oldest first: the coefficients of a sum, and the history that it needs.
class row_filter
{
public:
    row_filter(index_t rows, index_t history, index_t hops, index_t bins)
        : d_rows(rows),
          d_history(history),
          d_hops(hops),
          d_bins(bins),
          d_coefficients(rows * bins),
          d_values((history + hops) * bins)
    {
    }

    cfloat* coefficients(index_t age)
    {
        return &d_coefficients[(d_rows - 1 - age) * d_bins];
    }
    cfloat* row(index_t hop) { return d_values.data() + (d_history + hop) * d_bins; }
    void clear() { std::fill(d_values.begin(), d_values.end(), 0.0f); }
    void next_block()
    {
        std::copy_n(row(d_hops - d_history), d_history * d_bins, row(-d_history));
    }

    void sum(index_t hop, cfloat* out, bool accumulate)
    {
        simd::sum_products(
            d_coefficients.data(), row(hop - d_history), out, d_bins, d_rows, accumulate);
    }

private:
    const index_t d_rows, d_history, d_hops, d_bins;
    aligned_vector<cfloat> d_coefficients;
    aligned_vector<cfloat> d_values;
};

index_t block_of(const impulse_response& response)
{
    return round_up(least_block, response.hop);
}

class per_bin_form : public fast_form
{
public:
    per_bin_form(const impulse_response& response, int width, index_t order)
        : fast_form(block_of(response),
                    // The sums' own look-ahead is filled while warming up, too.
                    round_up((response.last - response.first + order) * response.hop,
                             block_of(response)),
                    response.hops_ahead() * response.hop),
          d_width(width),
          d_order(order),
          d_hops(block / response.hop),
          d_fft(response.hop, d_hops, width, fft_batch::layout::consecutive),
          d_inputs(input_rows(response, order),
                   input_rows(response, order) - 1,
                   d_hops,
                   d_fft.bins),
          d_outputs(order, order, d_hops, d_fft.bins),
          d_scratch(block * width)
    {
        const index_t hop = response.hop, rows = input_rows(response, order);
        unitary_dft dft(hop);
        std::vector<cplx> gains(rows * hop);
        for (index_t t = 0; t < rows; ++t) {
            cplx* gain = &gains[t * hop];
            for (index_t j = 0; j < hop; ++j)
                gain[j] = response.tap(response.first + t, j, 0) / std::sqrt(hop);
            dft.forward(gain, gain);
            for (index_t bin = 0; bin < d_fft.bins; ++bin) {
                cplx beyond_feedback = gain[bin];
                for (index_t lag = 0; lag < std::min(order, t); ++lag)
                    beyond_feedback -= response.feedback[lag * hop + bin] *
                                       gains[(t - 1 - lag) * hop + bin];
                d_inputs.coefficients(t)[bin] = beyond_feedback;
            }
        }
        for (index_t lag = 0; lag < order; ++lag)
            std::copy_n(
                &response.feedback[lag * hop], d_fft.bins, d_outputs.coefficients(lag));
    }

    void start(const float* in) override
    {
        d_inputs.clear();
        d_outputs.clear();
        warm_up(in, d_width, d_scratch.data());
    }

    void run(const float* in, float* out, index_t blocks) override
    {
        const index_t floats = block * d_width;
        for (index_t k = 0; k < blocks; ++k, in += floats, out += floats) {
            d_fft.forward(in + ahead * d_width, d_inputs.row(0));
            for (index_t hop = 0; hop < d_hops; ++hop) {
                d_inputs.sum(hop, d_outputs.row(hop), false);
                if (d_order > 0)
                    d_outputs.sum(hop, d_outputs.row(hop), true);
            }
            d_inputs.next_block();
            d_outputs.next_block();
            d_fft.inverse(d_outputs.row(0), out);
        }
    }

private:
    const int d_width;
    const index_t d_order;
    const index_t d_hops; //!< in a block
    fft_batch d_fft;
    row_filter d_inputs;
    row_filter d_outputs;
    std::vector<float> d_scratch;
};

} // namespace

void offer_per_bin_forms(const impulse_response& response,
                         int width,
                         form_candidates& out)
{
    if (!response.per_bin)
        return;
    const auto offer = [&](index_t order) {
        const double rows = input_rows(response, order) + order;
        // Fewer bins than a vector holds run one at a time.
        const double row_cost = response.hop * width < 16 ? 2 : 0.15;
        out.push_back({ width * (2.5 + rows * row_cost) + 20.0 / response.hop,
                        order > 0,
                        [=, &response] {
                            return std::make_unique<per_bin_form>(response, width, order);
                        } });
    };
    offer(0);
    if (!response.feedback.empty())
        offer(response.feedback.size() / response.hop);
}

} // namespace gr::estimation::kernel
