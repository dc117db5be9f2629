#include "trackers.h"
#include "common/simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fusion/simd/trackers.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::estimation::simd::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;
using std::size_t;

namespace
{
constexpr hn::CappedTag<double, 8> doubles;
constexpr size_t lanes = hn::MaxLanes(doubles);
using vector = hn::Vec<decltype(doubles)>;

HWY_INLINE vector at(const per_tracker& values, size_t k)
{
    return hn::Load(doubles, &values[k]);
}
HWY_INLINE void put(vector value, per_tracker& values, size_t k)
{
    hn::Store(value, doubles, &values[k]);
}
HWY_INLINE vector all(double value)
{
    return hn::Set(doubles, value);
}
HWY_INLINE double total(vector value)
{
    return hn::GetLane(hn::SumOfLanes(doubles, value));
}

template <int Parts, bool Corrects>
HWY_INLINE void
step_with(tracker_states& s, double unit, const double* difference, tracker_blend& blend)
{
    const auto one = all(1), two = all(2), factor = all(unit);
    vector predicted[Parts], corrected[Parts];
    for (int p = 0; p < Parts; ++p)
        predicted[p] = corrected[p] = all(0);
    auto prior = all(0), posterior = all(0), growth = all(0);

    for (size_t k = 0; k < tracker_count; k += lanes) {
        const auto weight = at(s.weights, k), drive = at(s.level_drive, k);
        auto covariance = at(s.covariance, k), slope_variance = at(s.slope_variance, k);
        auto variance =
            hn::Add(at(s.level_variance, k),
                    hn::MulAdd(two, covariance, hn::Add(slope_variance, drive)));
        variance = hn::Mul(variance, factor);
        covariance = hn::Mul(hn::Add(covariance, slope_variance), factor);
        slope_variance = hn::Mul(hn::Add(slope_variance, at(s.slope_drive, k)), factor);
        prior = hn::MulAdd(weight, variance, prior);

        // While a gain is above its steady value, as at the start, the damping gives way.
        const auto damping =
            hn::Max(at(s.damping, k), hn::Min(hn::Mul(two, variance), one));
        if (Corrects) {
            const auto inverse = hn::Div(one, hn::Add(one, variance));
            const auto gain = hn::Mul(covariance, inverse);
            slope_variance =
                hn::Max(hn::NegMulAdd(covariance, gain, slope_variance), all(0));
            variance = hn::Mul(variance, inverse);
            covariance = gain;
        }
        for (int p = 0; p < Parts; ++p) {
            const auto slope = at(s.lines.slope[p], k);
            auto level = hn::Add(at(s.lines.level[p], k), slope);
            predicted[p] = hn::MulAdd(weight, level, predicted[p]);
            if (Corrects) {
                auto innovation = at(s.innovation[p], k);
                innovation =
                    hn::MulAdd(damping,
                               hn::Sub(hn::Sub(all(difference[p]), level), innovation),
                               innovation);
                put(innovation, s.innovation[p], k);
                put(hn::MulAdd(covariance, innovation, slope), s.lines.slope[p], k);
                level = hn::MulAdd(variance, innovation, level);
            }
            put(level, s.lines.level[p], k);
            corrected[p] = hn::MulAdd(weight, level, corrected[p]);
        }
        put(variance, s.level_variance, k);
        put(covariance, s.covariance, k);
        put(slope_variance, s.slope_variance, k);
        posterior = hn::MulAdd(weight, variance, posterior);
        growth = hn::MulAdd(
            weight, hn::MulAdd(two, covariance, hn::Add(slope_variance, drive)), growth);
    }
    for (int p = 0; p < Parts; ++p) {
        blend.predicted[p] = total(predicted[p]);
        blend.level[p] = total(corrected[p]);
    }
    blend.prior = total(prior);
    blend.posterior = total(posterior);
    blend.next_prior = blend.posterior + total(growth);
}
} // namespace

void step_trackers(tracker_states& states,
                   double unit,
                   const double* difference,
                   tracker_blend& blend)
{
    if (states.parts == 1 && difference)
        step_with<1, true>(states, unit, difference, blend);
    else if (states.parts == 1)
        step_with<1, false>(states, unit, difference, blend);
    else if (difference)
        step_with<2, true>(states, unit, difference, blend);
    else
        step_with<2, false>(states, unit, difference, blend);
}

double prediction_errors(const tracker_lines& lines,
                         const tracker_states& states,
                         const double* mean,
                         double ahead,
                         double scale,
                         per_tracker& errors)
{
    auto sum = all(0);
    for (size_t k = 0; k < tracker_count; k += lanes) {
        auto square = all(0);
        for (int p = 0; p < states.parts; ++p) {
            const auto error =
                hn::NegMulAdd(all(ahead),
                              at(lines.slope[p], k),
                              hn::Sub(all(mean[p]), at(lines.level[p], k)));
            square = hn::MulAdd(error, error, square);
        }
        square = hn::Mul(square, all(scale));
        put(square, errors, k);
        sum = hn::MulAdd(at(states.weights, k), square, sum);
    }
    return total(sum);
}

void mix_into(per_tracker& sums, double keep, const per_tracker& values, double take)
{
    for (size_t k = 0; k < tracker_count; k += lanes)
        put(hn::MulAdd(all(keep), at(sums, k), hn::Mul(all(take), at(values, k))),
            sums,
            k);
}

void likelihoods(const per_tracker& scores,
                 const per_tracker& gains,
                 double fastest,
                 double evidence,
                 const per_tracker& priors,
                 per_tracker& out)
{
    auto least = all(1e100);
    for (size_t k = 0; k < tracker_count; k += lanes) {
        const auto score = hn::IfThenElse(hn::Le(at(gains, k), all(fastest)),
                                          hn::Add(at(scores, k), all(1e-200)),
                                          all(1e100));
        put(score, out, k);
        least = hn::Min(least, score);
    }
    least = hn::MinOfLanes(doubles, least);
    auto sum = all(0);
    for (size_t k = 0; k < tracker_count; k += lanes) {
        const auto excess =
            hn::Mul(all(evidence / 2), hn::Sub(hn::Div(at(out, k), least), all(1)));
        const auto likelihood =
            hn::Mul(at(priors, k), hn::Exp(doubles, hn::Neg(hn::Min(excess, all(60)))));
        put(likelihood, out, k);
        sum = hn::Add(sum, likelihood);
    }
    HWY_NAMESPACE::mix_into(out, 1 / total(sum), out, 0);
}

} // namespace gr::estimation::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::estimation::simd
{

HWY_EXPORT(step_trackers);
HWY_EXPORT(prediction_errors);
HWY_EXPORT(mix_into);
HWY_EXPORT(likelihoods);

void step_trackers(tracker_states& states,
                   double unit,
                   const double* difference,
                   tracker_blend& blend)
{
    HWY_DYNAMIC_DISPATCH(step_trackers)(states, unit, difference, blend);
}

double prediction_errors(const tracker_lines& lines,
                         const tracker_states& states,
                         const double* mean,
                         double ahead,
                         double scale,
                         per_tracker& errors)
{
    return HWY_DYNAMIC_DISPATCH(prediction_errors)(
        lines, states, mean, ahead, scale, errors);
}

void mix_into(per_tracker& sums, double keep, const per_tracker& values, double take)
{
    HWY_DYNAMIC_DISPATCH(mix_into)(sums, keep, values, take);
}

void likelihoods(const per_tracker& scores,
                 const per_tracker& gains,
                 double fastest,
                 double evidence,
                 const per_tracker& priors,
                 per_tracker& out)
{
    HWY_DYNAMIC_DISPATCH(likelihoods)(scores, gains, fastest, evidence, priors, out);
}

} // namespace gr::estimation::simd
#endif
