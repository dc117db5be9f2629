// SPDX-License-Identifier: GPL-3.0-or-later
#include "targets.h"
#include "vectorised.h"

#include <gnuradio/estimation/kernel/simd_targets.h>

#include <hwy/targets.h>

#include <atomic>
#include <stdexcept>

namespace gr::estimation::kernel
{

namespace
{
//! Asked once, before use_simd_target() can narrow Highway's answer.
const std::vector<std::int64_t>& available_targets()
{
    static const auto targets = [] {
        // Highway 1.0 denies NEON to a processor without AES. The loops then fall back on
        // the baseline, which is NEON all the same.
        const auto found = hwy::SupportedAndGeneratedTargets();
        return found.empty() ? std::vector<std::int64_t>{ HWY_STATIC_TARGET } : found;
    }();
    return targets;
}

std::atomic<std::int64_t>& target_in_use()
{
    static std::atomic<std::int64_t> target = available_targets().front();
    return target;
}
} // namespace

std::vector<std::string> simd_targets()
{
    std::vector<std::string> names;
    for (const auto target : available_targets())
        names.emplace_back(hwy::TargetName(target));
    return names;
}

void use_simd_target(const std::string& name)
{
    std::string known;
    for (const auto target : available_targets()) {
        if (name == hwy::TargetName(target)) {
            target_in_use() = target;
            return hwy::SetSupportedTargetsForTest(target);
        }
        known += std::string(" ") + hwy::TargetName(target);
    }
    throw std::invalid_argument("SIMD target is '" + name + "', but must be one of" +
                                known);
}

} // namespace gr::estimation::kernel

// Among Highway's x86 targets, the better one has the lower number.
bool gr::estimation::simd::uses_avx2()
{
    return kernel::target_in_use().load(std::memory_order_relaxed) <= HWY_AVX2;
}
