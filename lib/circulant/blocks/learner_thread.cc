// SPDX-License-Identifier: GPL-3.0-or-later
#include "learner_thread.h"

#include <utility>

namespace gr::estimation
{

learner_thread::learner_thread(learner learn, bool skip_backlog)
    : d_learn(std::move(learn)), d_skip_backlog(skip_backlog)
{
}

void learner_thread::start()
{
    const std::lock_guard lock(d_mutex);
    d_stopping = false;
    if (!std::exchange(d_running, true))
        d_thread = std::thread([self = shared_from_this()] { self->run(); });
}

void learner_thread::stop()
{
    std::unique_lock lock(d_mutex);
    d_stopping = true;
    d_changed.notify_all();
    // A Python learner cannot finish while the thread that waits for this one holds the
    // GIL, as when a running flowgraph is dropped. It is then left to finish alone.
    const bool ended =
        d_changed.wait_for(lock, std::chrono::seconds(2), [this] { return !d_running; });
    auto thread = std::move(d_thread);
    lock.unlock();
    if (thread.joinable())
        ended ? thread.join() : thread.detach();
}

void learner_thread::ask(kernel::measurement question)
{
    const std::lock_guard lock(d_mutex);
    if (d_skip_backlog && !d_questions.empty() &&
        d_questions.back().segment_start == question.segment_start) {
        // The learner tells a new segment by the start of its first window.
        question.start = d_questions.back().start;
        d_questions.pop_back();
    }
    d_questions.push_back(std::move(question));
    d_changed.notify_all();
}

std::optional<learner_thread::answer> learner_thread::next_answer()
{
    const std::lock_guard lock(d_mutex);
    if (d_answers.empty())
        return std::nullopt;
    auto next = std::move(d_answers.front());
    d_answers.pop_front();
    return next;
}

bool learner_thread::busy() const
{
    const std::lock_guard lock(d_mutex);
    return d_thinking || !d_questions.empty() || !d_answers.empty();
}

void learner_thread::wait_for_answer(std::chrono::milliseconds longest)
{
    std::unique_lock lock(d_mutex);
    d_changed.wait_for(lock, longest, [this] { return !d_answers.empty(); });
}

void learner_thread::run()
{
    std::unique_lock lock(d_mutex);
    while (true) {
        d_changed.wait(lock, [this] { return d_stopping || !d_questions.empty(); });
        if (d_stopping) {
            d_running = false;
            return d_changed.notify_all();
        }
        answer result{ std::move(d_questions.front()), std::nullopt, {} };
        d_questions.pop_front();
        d_thinking = true;
        lock.unlock();
        try {
            result.learnt = d_learn(result.question);
        } catch (const std::exception& error) {
            result.error = error.what();
        }
        lock.lock();
        d_thinking = false;
        d_answers.push_back(std::move(result));
        d_changed.notify_all();
    }
}

} // namespace gr::estimation
