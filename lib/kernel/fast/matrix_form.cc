// A block of outputs is one small matrix times the input around it: for a short memory
// that is all, and for a short state a block recursion stands in for the input behind.
// Complex samples are pairs of floats here, so one real product serves both kinds.

#include "fast_form.h"
#include "float_matrix.h"

#include <Eigen/QR>

#include <optional>

namespace gr::estimation::kernel
{

namespace
{

constexpr index_t batch = 48; // blocks: whole register tiles, and within the L1 cache
constexpr index_t longest_recursive_memory = 1 << 15; // samples
constexpr double products_per_cycle = 32;

/*!
 * Orthonormal weights on the past input (floats, states) whose sums fix the filter's
 * state. As states, they give a recursion that amplifies no rounding error, and a real
 * one of the least size for real samples.
 */
Eigen::MatrixXd
state_basis(const impulse_response& response, int width, index_t past_floats)
{
    const index_t size = response.state_size, hop = response.hop;
    Eigen::MatrixXd weights = Eigen::MatrixXd::Zero(past_floats, 2 * size);
    for (index_t impulse = 0; impulse < index_t(response.states.size()) / size; ++impulse)
        for (index_t part = 0; part < width; ++part) {
            const index_t sample = impulse % hop - (impulse / hop + 1) * hop;
            const index_t row = past_floats + sample * width + part;
            for (index_t i = 0; i < size; ++i) {
                const cplx value =
                    response.states[impulse * size + i] * (part ? cplx(0, 1) : 1.0);
                weights(row, 2 * i) = value.real();
                weights(row, 2 * i + 1) = value.imag();
            }
        }
    Eigen::ColPivHouseholderQR<Eigen::MatrixXd> qr(weights);
    qr.setThreshold(1e-10);
    return qr.householderQ() * Eigen::MatrixXd::Identity(past_floats, qr.rank());
}

class matrix_form : public fast_form
{
public:
    matrix_form(const impulse_response& response,
                int width,
                index_t block,
                bool recursive)
        : fast_form(
              block,
              round_up(response.hops_behind() * response.hop, recursive ? block : 1),
              response.hops_ahead() * response.hop),
          d_width(width),
          d_floats(block * width),
          d_floats_behind(recursive ? 0 : behind * width),
          d_from_input(d_floats,
                       d_floats_behind + d_floats + ahead * width,
                       [&](index_t row, index_t column) {
                           return response.weight(row, column - d_floats_behind, width);
                       }),
          d_padded(batch * d_from_input.rows())
    {
        if (recursive)
            design_recursion(response);
    }

    void start(const float* in) override
    {
        if (d_states.empty())
            return;
        std::fill(d_states.begin(), d_states.end(), 0.0f);
        warm_up(in, d_width, d_padded.data());
    }

    void run(const float* in, float* out, index_t blocks) override
    {
        for (index_t done = 0; done < blocks; done += batch)
            run_batch(in + done * d_floats,
                      out + done * d_floats,
                      std::min(batch, blocks - done));
    }

private:
    void design_recursion(const impulse_response& response)
    {
        const index_t remembered = response.states.size() / response.state_size * d_width;
        const index_t past = remembered + d_floats;
        const Eigen::MatrixXd basis = state_basis(response, d_width, past);
        const index_t states = basis.cols();

        Eigen::MatrixXd from_past(d_floats, past);
        for (index_t column = 0; column < past; ++column)
            for (index_t row = 0; row < d_floats; ++row)
                from_past(row, column) = response.weight(row, column - past, d_width);
        const Eigen::MatrixXd from_state = from_past * basis;
        const Eigen::MatrixXd transition =
            basis.topRows(remembered).transpose() * basis.bottomRows(remembered);

        d_from_state = float_matrix(d_floats, states, from_state);
        d_transition = float_matrix(states, states, transition);
        d_into_state =
            float_matrix(states, d_floats, basis.bottomRows(d_floats).transpose());
        d_states.resize((batch + 1) * d_transition.rows());
    }

    void run_batch(const float* in, float* out, index_t blocks)
    {
        const index_t rows = d_from_input.rows();
        float* target = rows == d_floats ? out : d_padded.data();
        simd::multiply(
            d_from_input, in - d_floats_behind, d_floats, target, rows, blocks, false);
        if (!d_states.empty()) {
            const index_t stride = d_transition.rows();
            float* states = d_states.data();
            simd::multiply(
                d_into_state, in, d_floats, states + stride, stride, blocks, false);
            simd::recur(d_transition, states, blocks);
            simd::multiply(d_from_state, states, stride, target, rows, blocks, true);
            std::copy_n(states + blocks * stride, stride, states);
        }
        if (target != out)
            for (index_t k = 0; k < blocks; ++k)
                std::copy_n(target + k * rows, d_floats, out + k * d_floats);
    }

    const int d_width;
    const index_t d_floats; //!< in a block
    const index_t d_floats_behind;
    const float_matrix d_from_input;
    float_matrix d_from_state, d_transition, d_into_state;
    aligned_vector<float> d_padded;
    aligned_vector<float> d_states;
};

} // namespace

void offer_matrix_forms(const impulse_response& response, int width, form_candidates& out)
{
    const index_t hop = response.hop;
    const index_t ahead = response.hops_ahead() * hop,
                  behind = response.hops_behind() * hop;
    const index_t states = response.state_size * width;
    const bool may_recur = states > 0 && behind > 0 && behind <= longest_recursive_memory;

    for (const bool recursive : { false, true }) {
        std::optional<form_candidate> best;
        for (index_t block = hop; block <= std::max<index_t>(hop, 64); block += hop) {
            const index_t floats = block * width, rows = simd::padded_rows(floats);
            index_t products = rows * (block + ahead + (recursive ? 0 : behind)) * width;
            double cycles = rows == floats ? 0 : 12;
            if (recursive) {
                products += rows * states + simd::padded_rows(states) * floats;
                cycles += 12 + 4 * states; // the recursion waits on itself
            }
            const double cost = (cycles + products / products_per_cycle) / block;
            if (products <= most_form_coefficients && (!best || cost < best->cost))
                best = { cost, recursive, [=, &response] {
                            return std::make_unique<matrix_form>(
                                response, width, block, recursive);
                        } };
        }
        if (best && (may_recur || !recursive))
            out.push_back(*best);
    }
}

} // namespace gr::estimation::kernel
