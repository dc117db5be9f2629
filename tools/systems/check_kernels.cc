// SPDX-License-Identifier: GPL-3.0-or-later

// Runs every kernel on fixed input. "write FILE" stores the results of a machine on which
// the tests pass, and "compare FILE" holds each SIMD target of another machine to them.

#include <gnuradio/estimation/kernel/carrier_tracker.h>
#include <gnuradio/estimation/kernel/denoiser.h>
#include <gnuradio/estimation/kernel/fuser.h>
#include <gnuradio/estimation/kernel/impulse_blanker.h>
#include <gnuradio/estimation/kernel/interval_smoother.h>
#include <gnuradio/estimation/kernel/simd_targets.h>
#include <gnuradio/estimation/kernel/state_space_estimator.h>
#include <gnuradio/estimation/kernel/stream_estimator.h>
#include <gnuradio/estimation/kernel/walsh_transform.h>

#include <dlfcn.h>
#include <sys/auxv.h>

#include <cstring>
#include <fstream>
#include <functional>
#include <iostream>
#include <random>

#if defined(__aarch64__) || defined(__arm__)
// qemu has no processor without AES, as a Raspberry Pi 3 or 4 is. So AES=without hides
// it.
extern "C" unsigned long getauxval(unsigned long type) noexcept
{
    const auto real =
        reinterpret_cast<decltype(&getauxval)>(dlsym(RTLD_NEXT, "getauxval"));
    const char* aes = std::getenv("AES");
    const bool hides = aes && std::strcmp(aes, "without") == 0;
#if defined(__aarch64__)
    return real(type) & ~(hides && type == AT_HWCAP ? HWCAP_AES : 0ul);
#else
    return hides && type == AT_HWCAP2 ? 0 : real(type);
#endif
}
#endif

namespace
{

using namespace gr::estimation;
using sample = std::complex<float>;
using samples = std::vector<sample>;
constexpr int count = 1 << 16;

struct check {
    const char* name;
    //! Of the RMS. Blocks that learn may decide a close case otherwise.
    double tolerance;
    std::function<void(const sample*, sample*)> run;
};

//! A keyed tone in noise, with one impulse and one gap.
samples test_signal()
{
    std::mt19937 bits; // Its numbers are the same everywhere, unlike a distribution's.
    const auto uniform = [&] { return bits() / 4294967296.0 - 0.5; };
    samples signal(count);
    for (int i = 0; i < count; ++i) {
        const std::complex noise{ uniform() + uniform(), uniform() + uniform() };
        signal[i] = noise + std::polar(i % 20'000 > 8000 ? 2.0 : 0.0, 0.3 * i);
    }
    signal[30'000] = 50;
    signal[50'001] = NAN;
    return signal;
}

circulant_model markov_model(int order, int window, int overlap)
{
    circulant_model::values covariances;
    for (int bin = 0; bin < window; ++bin)
        for (int lag = 0; lag <= order; ++lag)
            covariances.push_back(
                std::polar(std::pow(0.95, lag) + (lag == 0) * 0.1, 0.3 * lag) /
                (1.0 + bin));
    return { order, window, overlap, 0.5, covariances };
}

check lag_check(const char* name, const circulant_model& model, int lag)
{
    return { name, 1e-4, [=](auto in, auto out) {
                kernel::stream_estimator<sample>::run(
                    model, lag, in, out, nullptr, count);
            } };
}

template <class Kernel>
void stream(Kernel&& kernel, const sample* in, sample* out)
{
    int done = 0;
    for (int at = 0; at < count; at += 4096) {
        kernel.push(in + at, 4096);
        done += kernel.pull(out + done, count - done);
    }
    kernel.finish();
    kernel.pull(out + done, count - done);
}

check denoiser_check(const char* name, denoiser_profile profile)
{
    denoiser_options options;
    options.profile = profile;
    return { name, 0.03, [=](auto in, auto out) {
                stream(kernel::denoiser<sample>(options, [](const auto&) {}), in, out);
            } };
}

template <class T>
check walsh_check(const char* name)
{
    return { name, 1e-5, [](auto in, auto out) {
                const std::vector<T> values(in, in + 16'384);
                std::vector<T> results(values.size());
                kernel::walsh_transform<T>(
                    2048, true, walsh_ordering::sequency, transform_norm::ortho)
                    .run(values.data(), results.data(), 8);
                std::copy(results.begin(), results.end(), out);
            } };
}

std::vector<check> all_checks()
{
    return {
        lag_check("small filter", markov_model(2, 2, 1), 0),
        lag_check("long smoother", markov_model(64, 1, 0), 256),
        lag_check("per-bin filter", markov_model(2, 16, 0), 0),
        { "interval smoother",
          1e-4,
          [](auto in, auto out) {
              kernel::interval_smoother<sample>(markov_model(2, 2, 1), count)
                  .smooth(in, out, nullptr, count);
          } },
        walsh_check<sample>("Walsh, single"),
        walsh_check<std::complex<double>>("Walsh, double"),
        denoiser_check("Denoiser, general", denoiser_profile::general),
        denoiser_check("Denoiser, packets", denoiser_profile::packets),
        denoiser_check("Denoiser, voice", denoiser_profile::voice),
        { "blanker",
          1e-3,
          [](auto in, auto out) { stream(kernel::impulse_blanker<sample>(), in, out); } },
        { "fuser",
          1e-4,
          [](auto in, auto out) {
              kernel::fuser<std::complex<double>>({}).run<sample, float>(
                  in, nullptr, out, nullptr, nullptr, count);
          } },
        { "Kalman filter",
          1e-5,
          [](auto in, auto out) {
              kernel::state_space_estimator<sample> filter(
                  state_space_model({ { 0.9 }, { 1 }, { 0.1 }, { 1 }, { 0 }, { 1 } }));
              filter.push(in, nullptr, count, false);
              filter.pull(out, nullptr, nullptr, count);
          } },
        { "Carrier Tracker",
          1e-3,
          [](auto in, auto out) {
              kernel::carrier_tracker tracker(1, 256);
              tracker.push(in, count);
              tracker.finish();
              tracker.pull(out, nullptr, nullptr, nullptr, count);
          } },
    };
}

double relative_error(const samples& found, const samples& expected)
{
    double error = 0, power = 0;
    for (int i = 0; i < count; ++i) {
        // The blanker passes a gap on.
        if (std::isnan(expected[i].real()) && std::isnan(found[i].real()))
            continue;
        error += std::norm(found[i] - expected[i]);
        power += std::norm(expected[i]);
    }
    return std::sqrt(error / power);
}

bool agrees(const std::string& target, const char* path)
{
    kernel::use_simd_target(target);
    std::ifstream file(path, std::ios::binary);
    const samples signal = test_signal();
    int right = 0, checks = 0;
    for (const auto& [name, tolerance, run] : all_checks()) {
        samples found(count), expected(count);
        file.read(reinterpret_cast<char*>(expected.data()), count * sizeof(sample));
        run(signal.data(), found.data());
        const double error = relative_error(found, expected);
        ++checks;
        if (error < tolerance)
            ++right;
        else
            std::cout << "  " << name << " is off by " << error << " of its RMS\n";
    }
    std::cout << "  " << target << ": " << right << " of " << checks
              << " kernels agree\n";
    return right == checks;
}

} // namespace

int main(int argc, char** argv)
{
    if (argc != 3) {
        std::cerr << "usage: check_kernels write|compare FILE\n";
        return 2;
    }
    if (std::strcmp(argv[1], "write") == 0) {
        std::ofstream file(argv[2], std::ios::binary);
        for (const auto& each : all_checks()) {
            samples results(count);
            each.run(test_signal().data(), results.data());
            file.write(reinterpret_cast<char*>(results.data()), count * sizeof(sample));
        }
        return !file.flush();
    }
    bool passes = !kernel::simd_targets().empty();
    for (const auto& target : kernel::simd_targets())
        passes &= agrees(target, argv[2]);
    return !passes;
}
