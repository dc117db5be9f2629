// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/hier_block2.h>

/*!
 * A hierarchical block that is told its parts. GNU Radio's own counts itself among them
 * once it has a message output, and these calls then recurse until the process dies.
 */
class composite_block : public gr::hier_block2
{
public:
    composite_block(const std::string& name, const gr::io_signature::sptr& signature)
        : gr::hier_block2(name, signature, signature)
    {
    }

    void add_part(const gr::basic_block_sptr& part) { d_parts.push_back(part); }

    void set_processor_affinity(const std::vector<int>& mask) override
    {
        for (const auto& part : d_parts)
            part->set_processor_affinity(mask);
    }

    void unset_processor_affinity() override
    {
        for (const auto& part : d_parts)
            part->unset_processor_affinity();
    }

    void set_log_level(const std::string& level) override
    {
        for (const auto& part : d_parts)
            part->set_log_level(level);
    }

    std::vector<int> processor_affinity() override
    {
        return d_parts.at(0)->processor_affinity();
    }
    std::string log_level() override { return d_parts.at(0)->log_level(); }

private:
    std::vector<gr::basic_block_sptr> d_parts;
};
