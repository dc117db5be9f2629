// SPDX-License-Identifier: GPL-3.0-or-later
#include "fast_form.h"

namespace gr::estimation::kernel
{

namespace
{
bool reproduces(fast_form& form, const impulse_response& response, int width)
{
    const index_t before = round_up(form.ahead, form.block);
    const index_t count = before + form.behind + form.block;
    std::vector<float> in((form.behind + count + form.ahead) * width), out(count * width);
    float* start = in.data() + form.behind * width;
    start[before * width] = 1;
    form.start(start);
    form.run(start, out.data(), count / form.block);

    double error = 0;
    for (index_t i = 0; i < count * width; ++i)
        error += std::abs(out[i] - response.weight(i, before * width, width));
    return error <= 5 * response.tolerance;
}
} // namespace

std::unique_ptr<fast_form>
make_fast_form(const impulse_response& response, int width, index_t most_span)
{
    form_candidates candidates;
    offer_direct_form(response, width, candidates);
    offer_matrix_forms(response, width, candidates);
    offer_per_bin_forms(response, width, candidates);
    offer_fft_forms(response, width, most_span, candidates);
    std::stable_sort(candidates.begin(), candidates.end(), [](auto& a, auto& b) {
        return a.cost < b.cost;
    });
    for (const auto& candidate : candidates) {
        auto form = candidate.make();
        if (!candidate.recursive || reproduces(*form, response, width))
            return form;
    }
    return nullptr;
}

} // namespace gr::estimation::kernel
