// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_receiver.h"

#include <utility>

namespace gr::estimation::kernel
{

using namespace packet_tuning;

burst_receiver::burst_receiver(const packet_grid& grid,
                               packet_spectrogram& spectrogram,
                               bool is_real)
    : d_grid(grid),
      d_spectrogram(spectrogram),
      d_search(grid, spectrogram),
      d_filter(grid, is_real),
      d_as_it_came(grid),
      d_narrowed(grid),
      d_decoder(grid),
      d_burst(grid),
      d_modulator(grid, d_decoder),
      d_carrier(grid.window)
{
    d_earlier.reserve(grid.slices);
    d_pulses.reserve(grid.most_pulses);
}

const std::vector<received_pulse>& burst_receiver::receive(const ring<cfloat>& input,
                                                           index_t first)
{
    d_earlier.clear();
    d_pulses.clear();
    d_free.set();
    take({ 0, d_grid.lead_in / d_grid.slice - first });
    if (const slice_set hidden = d_spectrogram.hidden_bursts(); hidden.any()) {
        d_spectrogram.swap_colours();
        receive_bursts(hidden, input, first);
        d_spectrogram.swap_colours();
    }
    receive_bursts(d_free, input, first);
    std::sort(d_pulses.begin(), d_pulses.end(), [](span a, span b) {
        return a.first < b.first;
    });
    return d_pulses;
}

void burst_receiver::receive_bursts(const slice_set& anchors,
                                    const ring<cfloat>& input,
                                    index_t first)
{
    while (const auto place = d_search.strongest(d_free, anchors))
        take(place->box.size() > 0 ? receive_burst(*place, input, first) : place->extent);
}

span burst_receiver::receive_burst(const burst_place& place,
                                   const ring<cfloat>& input,
                                   index_t first)
{
    const span slices = slices_to_decode(place), samples = slices.times(d_grid.slice);
    const auto& signal = d_search.signal_spectrum(place.box);
    d_filter.design(
        signal, d_spectrogram.colour(), d_spectrogram.noise(place.box), place.level);
    const keying_model& model = best_model(place, slices, input, first);
    if (model.filtered_snr() < least_readable_snr)
        return place.box;
    d_burst.assign(d_decoder.decode(model.evidence(), samples.size(), model.snr()),
                   samples.first,
                   place.box.times(d_grid.slice));
    if (d_burst.pulses().empty())
        return place.box;
    d_burst.close_filled_gaps(
        d_as_it_came.filtered().samples, samples.first, model.power());

    const std::size_t others = d_pulses.size();
    const index_t peak = std::max_element(signal.begin(), signal.end()) - signal.begin();
    const bool is_fsk = modulate(model, slices, d_spectrogram.has_spur(peak));
    const index_t latest = latest_end(place);
    while (d_pulses.size() > others && !d_pulses.back().is_fsk &&
           d_pulses.back().last > latest)
        d_pulses.pop_back();

    const span whole = d_burst.whole();
    d_earlier.push_back({ whole.first, place.level, is_fsk });
    // A frame that reaches into the burst holds its spectrum too.
    const index_t after = std::clamp(
        is_fsk ? 0 : closing_gap * d_burst.long_gap(), d_grid.frame, d_grid.pause);
    return { (whole.first - d_grid.frame) / d_grid.slice,
             (whole.last + after) / d_grid.slice + 1 };
}

// A slice beside the members may hold the end of a pulse. A burst under the noise has
// members everywhere, but reaches no farther from its box than the box is long.
span burst_receiver::slices_to_decode(const burst_place& place) const
{
    const index_t reach = std::max(place.box.size(), margin_slices);
    const index_t first = std::max(place.extent.first, place.box.first - reach);
    const index_t last = std::min(place.extent.last, place.box.last + reach);
    return { first - is_free(first - 1), last + is_free(last) };
}

const keying_model& burst_receiver::best_model(const burst_place& place,
                                               span slices,
                                               const ring<cfloat>& input,
                                               index_t first)
{
    const span in_stream{ first + slices.first, first + slices.last };
    const filtered_burst wide = d_filter.as_it_came(input, in_stream);
    d_as_it_came.fit(wide, place, slices);
    const double snr = d_as_it_came.filtered_snr();
    const double score = snr > least_readable_snr ? d_as_it_came.weigh(wide) : -1;
    if (snr > ample_snr)
        return d_as_it_came;
    d_narrowed.fit(d_filter.narrowed(input, in_stream), place, slices);
    return d_narrowed.weigh(wide) < score ? d_as_it_came : d_narrowed;
}

bool burst_receiver::modulate(const keying_model& model, span slices, bool is_at_spur)
{
    const span core{ d_grid.margin, d_grid.margin + d_grid.core },
        whole = d_burst.whole();
    const index_t first = slices.first * d_grid.slice;
    const bool follows_another = slices.first > 0 && !is_free(slices.first - 1);
    const std::size_t others = d_pulses.size(), count = d_burst.pulses().size();
    index_t ended = -d_grid.window, fsk_lead = 0; // samples of FSK, less the others
    for (const span each : d_burst.pulses()) {
        const bool opens = each.first - std::exchange(ended, each.last) > d_grid.pause;
        // In the margins, a burst's ends are enough to show its kind.
        if (!each.meets(core) && each.first > whole.first && each.last < whole.last)
            continue;
        const index_t symbols =
            d_modulator.modulate({ model.filtered().samples + (each.first - first),
                                   each.size(),
                                   model.power(),
                                   model.filtered_snr() },
                                 opens && count >= least_keyed_pulses,
                                 &d_carrier[each.first]);
        const bool goes_on =
            each.first < d_grid.slice || each.last > d_grid.window - d_grid.slice;
        const bool is_fsk = symbols >= (goes_on ? least_symbols : least_fsk_symbols);
        fsk_lead += is_fsk ? each.size() : -each.size();
        // Such a pulse would open a package, and carries no message.
        const bool is_spur = is_at_spur && symbols == 0 && count < least_message_pulses;
        const bool is_scrap = follows_another && each.first < first + d_grid.frame / 4 &&
                              !is_fsk && (symbols > 0 || count < least_keyed_pulses);
        if (each.meets(core) && !is_spur && !is_scrap)
            d_pulses.push_back({ each, std::min(model.filtered().noise, 1.0f), is_fsk });
    }
    for (std::size_t i = others; i < d_pulses.size(); ++i)
        d_pulses[i].is_fsk &= fsk_lead > 0;
    return fsk_lead > 0;
}

// A burst that runs into a stronger one is lost anyway. It stops in time for the decoder
// to take the stronger one on its own, as FSK always needs.
index_t burst_receiver::latest_end(const burst_place& place)
{
    const index_t end = d_burst.whole().last, own_gap = d_burst.long_gap() + d_grid.slice;
    const bool has_ended = is_free(place.extent.last);
    index_t next = 2 * d_grid.window;
    for (const auto& [start, level, is_fsk] : d_earlier) {
        const bool is_equal = place.level > same_level * level;
        const bool is_apart = !is_fsk && start - end > own_gap;
        if (start >= end && !(has_ended && (is_equal || is_apart)))
            next = std::min(next, start);
    }
    return next - d_grid.frame -
           std::min(d_grid.closing_pause(d_burst.longest_pulse()), d_grid.margin);
}

bool burst_receiver::is_free(index_t slice) const
{
    return slice >= 0 && slice < d_grid.slices && d_free[slice];
}

void burst_receiver::take(span slices)
{
    for (index_t slice = slices.first; slice < slices.last; ++slice)
        if (is_free(slice))
            d_free.reset(slice);
}

} // namespace gr::estimation::kernel
