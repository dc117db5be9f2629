// SPDX-License-Identifier: GPL-3.0-or-later

// A plain convolution, for complex samples and a short response with real taps. Most of a
// matrix would be zeros here.

#include "fast_form.h"

namespace gr::estimation::kernel
{

namespace
{

index_t padded_taps(const impulse_response& response)
{
    return round_up(response.last - response.first, simd::row_quantum);
}

class direct_form : public fast_form
{
public:
    explicit direct_form(const impulse_response& response)
        : fast_form(simd::row_quantum / 2,
                    padded_taps(response) - 1 - response.hops_ahead(),
                    response.hops_ahead()),
          d_weights(padded_taps(response))
    {
        for (index_t t = response.first; t < response.last; ++t)
            d_weights.rbegin()[t - response.first] = response.tap(t, 0, 0).real();
    }

    void run(const float* in, float* out, index_t blocks) override
    {
        simd::correlate(reinterpret_cast<const std::complex<float>*>(in) - behind,
                        d_weights.data(),
                        d_weights.size(),
                        reinterpret_cast<std::complex<float>*>(out),
                        blocks * block);
    }

private:
    std::vector<float> d_weights; //!< oldest sample first
};

} // namespace

void offer_direct_form(const impulse_response& response, int width, form_candidates& out)
{
    const double negligible = 1e-3 * response.tolerance / response.length();
    const auto is_real = [&](cplx tap) { return std::abs(tap.imag()) <= negligible; };
    if (width == 2 && response.hop == 1 &&
        std::all_of(response.values.begin(), response.values.end(), is_real))
        out.push_back({ width * padded_taps(response) / 32.0, false, [&response] {
                           return std::make_unique<direct_form>(response);
                       } });
}

} // namespace gr::estimation::kernel
