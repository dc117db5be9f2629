// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/stft.h"
#include "packet_grid.h"

#include <gnuradio/estimation/kernel/noise_floor.h>

#include <array>
#include <bitset>

namespace gr::estimation::kernel
{

using slice_set = std::bitset<packet_grid::slices>;

/*!
 * A window's power over that of the noise, by slice and bin.
 *
 * The noise tracker gives the noise's colour, and spurs that wander are added to it. Its
 * level is measured in each slice, as the median over the bins, since a receiver's gain
 * control moves it within a packet.
 */
class packet_spectrogram
{
public:
    explicit packet_spectrogram(const packet_grid& grid);

    //! Of the stream's slice. It reads half a frame of the next one too.
    void measure(index_t slice, const ring<cfloat>& input);
    /*!
     * Moves the window to begin at that slice of the stream.
     * \param is_given whether the floor is the user's, and so is not to be questioned
     * \param noise_factor how many times its variance the noise is to count for
     */
    void
    move_to(index_t first, const noise_floor& floor, bool is_given, double noise_factor);

    /*!
     * The slices whose envelope shows a burst that has passed into the noise's colour. It
     * may, if the stream opens with it, if it lasts, or if it moves a receiver's gain.
     */
    slice_set hidden_bursts();
    //! From the noise's colour to white, and back.
    void swap_colours();

    // These count slices from the window's first.
    const float* ratios(index_t slice) const { return &d_ratios[slice * d_grid.frame]; }
    //! The highest power of the envelope that is no impulse.
    double peak(index_t slice) const { return d_slices[d_first + slice].peak; }
    //! The noise's power in a bin whose colour is 1.
    double noise(span slices) const;
    const aligned_vector<float>& colour() const { return d_colour; }
    //! Whether a line has stood near that bin for longer than a packet lasts.
    bool has_spur(index_t bin) const { return d_ages[bin] > d_spur_age; }

private:
    struct slice_summary {
        double unit = 0;            //!< of its powers, or 0 in silence
        double peak = 0, quiet = 0; //!< powers of the envelope
    };

    //! Gives d_colour a median of 1. Returns the factor that it had.
    float take_colour(const noise_floor& floor);
    void normalise();
    //! Of the envelope, in the window's quietest moments.
    double pause_power() const;
    slice_set visible_slices() const;
    //! Finds d_lines: by bin, the least that the highest weighted ratio nearby has been.
    //! False if the window is too silent for that.
    bool find_lines(const aligned_vector<float>& weights);
    void update_ages();
    void add_spurs();

    const packet_grid d_grid;
    const index_t d_spur_age; //!< windows
    stft d_stft;
    ring<slice_summary> d_slices;
    ring<float> d_powers;          //!< (slice, bin)
    aligned_vector<float> d_cells; //!< the envelope's power in the latest slice

    index_t d_first = 0;
    double d_least_noise = 0, d_greatest_noise = 0, d_noise_factor = 1;
    std::array<double, packet_grid::slices> d_noise{};
    aligned_vector<float> d_colour, d_ratios, d_weights, d_lines, d_row;
    aligned_vector<float> d_other_colour;
    aligned_vector<float> d_tracked_lines; //!< by bin: the colour over that beside it
    //! By bin: the windows for which it has held a line.
    std::vector<index_t> d_ages, d_earlier_ages;
};

} // namespace gr::estimation::kernel
