#include "targets.h"

#include <gnuradio/estimation/kernel/simd_targets.h>

#include <hwy/targets.h>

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
        if (name == hwy::TargetName(target))
            return hwy::SetSupportedTargetsForTest(target);
        known += std::string(" ") + hwy::TargetName(target);
    }
    throw std::invalid_argument("SIMD target is '" + name + "', but must be one of" +
                                known);
}

} // namespace gr::estimation::kernel
