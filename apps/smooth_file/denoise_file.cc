// SPDX-License-Identifier: GPL-3.0-or-later

// The Denoiser from C++: cleans a file of complex floats, with no model given.

#include <gnuradio/blocks/file_sink.h>
#include <gnuradio/blocks/file_source.h>
#include <gnuradio/estimation/denoiser.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main(int argc, char** argv)
try {
    if (argc != 3) {
        std::cerr << "usage: denoise_file IN.cf32 OUT.cf32\n";
        return 2;
    }
    gr::estimation::denoiser_options options;
    options.patience = 1 << 18; // A file can wait for its first signal.
    const auto denoiser = gr::estimation::denoiser_cc::make(options);
    const auto source = gr::blocks::file_source::make(sizeof(gr_complex), argv[1]);
    const auto sink = gr::blocks::file_sink::make(sizeof(gr_complex), argv[2]);

    const auto flowgraph = gr::make_top_block("denoise_file");
    flowgraph->connect(source, 0, denoiser, 0);
    flowgraph->connect(denoiser, 0, sink, 0);
    flowgraph->run();
    if (const auto status = denoiser->status(true))
        std::cout << "predicted gain: " << status->gain_db() << " dB\n";
} catch (const std::exception& error) {
    std::cerr << "denoise_file: " << error.what() << "\n";
    return 1;
}
