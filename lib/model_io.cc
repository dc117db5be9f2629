#include <gnuradio/estimation/limits.h>
#include <gnuradio/estimation/model_io.h>

#include "kernel/checks.h"

#include <nlohmann/json.hpp>

#include <cerrno>
#include <cmath>
#include <cstdio>
#include <memory>
#include <system_error>

namespace gr::estimation
{

namespace
{

constexpr char format_name[] = "gr-estimation model";
constexpr char circulant_kind[] = "circulant";
constexpr char covariances_field[] = "bin_covariances";

//! Reads the fields in the order that gives the most telling refusal.
template <class Fields>
circulant_model read_model(const Fields& fields)
{
    if (!fields.has("format") || fields.text("format") != format_name)
        refuse("this is no model: its 'format' is not '", format_name, "'");
    const auto version = fields.integer("version");
    if (version < 1 || version > model_format_version)
        refuse("the model has format version ",
               version,
               ", and this gr-estimation reads up to ",
               model_format_version);
    if (fields.text("kind") != circulant_kind)
        refuse("the model's 'kind' is not '", circulant_kind, "'");
    return circulant_model(fields.integer("order"),
                           fields.integer("window"),
                           fields.integer("overlap"),
                           fields.number("noise_variance"),
                           fields.covariances());
}

void require(bool holds, const char* field, const char* what)
{
    if (!holds)
        refuse("the model's '", field, "' must be ", what);
}

struct json_fields {
    const nlohmann::json& object;

    bool has(const char* name) const
    {
        return object.is_object() && object.contains(name);
    }

    const nlohmann::json& get(const char* name) const
    {
        require(has(name), name, "present");
        return object[name];
    }

    std::string text(const char* name) const
    {
        require(get(name).is_string(), name, "text");
        return get(name);
    }

    std::int64_t integer(const char* name) const
    {
        // Some JSON tools give every number a decimal point.
        const double value = get(name).is_number() ? get(name).get<double>() : NAN;
        require(
            value == std::trunc(value) && std::abs(value) < 1e15, name, "a whole number");
        return value;
    }

    double number(const char* name) const
    {
        require(get(name).is_number(), name, "a number");
        return get(name);
    }

    circulant_model::values covariances() const
    {
        const char* shape = "a list for each bin, of order + 1 [real, imaginary] pairs";
        const auto& bins = get(covariances_field);
        require(bins.is_array(), covariances_field, shape);
        circulant_model::values values;
        for (const auto& bin : bins) {
            require(bin.is_array() && std::int64_t(bin.size()) - 1 == integer("order"),
                    covariances_field,
                    shape);
            for (const auto& pair : bin) {
                require(pair.is_array() && pair.size() == 2 && pair[0].is_number() &&
                            pair[1].is_number(),
                        covariances_field,
                        shape);
                values.emplace_back(pair[0].get<double>(), pair[1].get<double>());
            }
        }
        return values;
    }
};

struct pmt_fields {
    const pmt::pmt_t& dictionary;

    // pmt::is_dict() passes any pair, and dict_ref() then throws, so walk it with care.
    pmt::pmt_t find(const char* name) const
    {
        const auto key = pmt::intern(name);
        for (auto rest = dictionary; rest && pmt::is_pair(rest); rest = pmt::cdr(rest))
            if (pmt::is_pair(pmt::car(rest)) && pmt::eq(pmt::caar(rest), key))
                return pmt::cdar(rest);
        return nullptr;
    }

    bool has(const char* name) const { return find(name) != nullptr; }

    pmt::pmt_t get(const char* name) const
    {
        require(has(name), name, "present");
        return find(name);
    }

    std::string text(const char* name) const
    {
        require(pmt::is_symbol(get(name)), name, "a symbol");
        return pmt::symbol_to_string(get(name));
    }

    std::int64_t integer(const char* name) const
    {
        require(pmt::is_integer(get(name)), name, "a whole number");
        return pmt::to_long(get(name));
    }

    double number(const char* name) const
    {
        require(pmt::is_real(get(name)) || pmt::is_integer(get(name)), name, "a number");
        return pmt::to_double(get(name));
    }

    circulant_model::values covariances() const
    {
        require(
            pmt::is_c64vector(get(covariances_field)), covariances_field, "a c64vector");
        return pmt::c64vector_elements(get(covariances_field));
    }
};

} // namespace

std::string model_to_json(const circulant_model& model)
{
    const std::size_t lags = model.order() + 1;
    const auto values = model.bin_covariances(lags);
    auto bins = nlohmann::ordered_json::array();
    for (std::size_t i = 0; i < values.size(); ++i)
        bins[i / lags].push_back({ values[i].real(), values[i].imag() });
    const nlohmann::ordered_json object = { { "format", format_name },
                                            { "version", model_format_version },
                                            { "kind", circulant_kind },
                                            { "order", model.order() },
                                            { "window", model.window() },
                                            { "overlap", model.overlap() },
                                            { "noise_variance", model.noise_variance() },
                                            { covariances_field, bins } };
    return object.dump() + "\n";
}

circulant_model model_from_json(const std::string& text)
{
    if (text.size() > limits::model_file_bytes)
        refuse(
            "this is no model: it is larger than ", limits::model_file_bytes, " bytes");
    nlohmann::json object;
    try {
        object = nlohmann::json::parse(text);
    } catch (const nlohmann::json::parse_error& error) {
        // The library's own message quotes the input, which may be binary.
        refuse(
            "this is no model: it is not valid UTF-8 JSON (see byte ", error.byte, ")");
    } catch (const nlohmann::json::exception&) {
        refuse("the model holds a number that is out of range");
    }
    return read_model(json_fields{ object });
}

pmt::pmt_t model_to_pmt(const circulant_model& model)
{
    const auto values = model.bin_covariances(model.order() + 1);
    const std::pair<const char*, pmt::pmt_t> fields[] = {
        { "format", pmt::intern(format_name) },
        { "version", pmt::from_long(model_format_version) },
        { "kind", pmt::intern(circulant_kind) },
        { "order", pmt::from_long(model.order()) },
        { "window", pmt::from_long(model.window()) },
        { "overlap", pmt::from_long(model.overlap()) },
        { "noise_variance", pmt::from_double(model.noise_variance()) },
        { covariances_field, pmt::init_c64vector(values.size(), values) }
    };
    auto dictionary = pmt::make_dict();
    for (const auto& [name, value] : fields)
        dictionary = pmt::dict_add(dictionary, pmt::intern(name), value);
    return dictionary;
}

// The walk passes over the symbol at the head of a (symbol . dictionary) pair by itself.
circulant_model model_from_pmt(const pmt::pmt_t& value)
{
    return read_model(pmt_fields{ value });
}

circulant_model load_model(const std::string& path)
{
    const auto close = [](std::FILE* file) { std::fclose(file); };
    const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rb"),
                                                           close);
    std::string text;
    char buffer[1 << 14];
    while (file && !std::feof(file.get()) && !std::ferror(file.get()) &&
           text.size() <= limits::model_file_bytes)
        text.append(buffer, std::fread(buffer, 1, sizeof(buffer), file.get()));
    if (!file || std::ferror(file.get()))
        throw std::system_error(errno, std::generic_category(), path);
    try {
        return model_from_json(text);
    } catch (const std::invalid_argument& error) {
        refuse(path, ": ", error.what());
    }
}

} // namespace gr::estimation
