// SPDX-License-Identifier: GPL-3.0-or-later

// The blocks from C++: smooths a file of complex floats with a saved model.

#include <gnuradio/blocks/file_sink.h>
#include <gnuradio/blocks/file_source.h>
#include <gnuradio/estimation/fixed_lag_smoother.h>
#include <gnuradio/estimation/model_io.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main(int argc, char** argv)
try {
    if (argc != 4) {
        std::cerr << "usage: smooth_file MODEL.json IN.cf32 OUT.cf32\n";
        return 2;
    }
    const auto model = gr::estimation::load_model(argv[1]);
    const auto smoother = gr::estimation::fixed_lag_smoother_cc::make(model, 256);
    const auto source = gr::blocks::file_source::make(sizeof(gr_complex), argv[2]);
    const auto sink = gr::blocks::file_sink::make(sizeof(gr_complex), argv[3]);

    const auto flowgraph = gr::make_top_block("smooth_file");
    flowgraph->connect(source, 0, smoother, 0);
    flowgraph->connect(smoother, 0, sink, 0);
    flowgraph->run();
} catch (const std::exception& error) {
    std::cerr << "smooth_file: " << error.what() << "\n";
    return 1;
}
