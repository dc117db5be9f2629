// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/estimation/limits.h>
#include <gnuradio/estimation/model_io.h>

#include "checks.h"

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
constexpr char state_space_kind[] = "state_space";
constexpr char covariances_field[] = "bin_covariances";
constexpr char control_field[] = "control";
// An older reader would ignore the control matrix, so it must refuse the model.
constexpr int version_with_control = 2;

//! Reads the fields in the order that gives the most telling refusal.
template <class Fields>
any_model read_model(const Fields& fields)
{
    if (!fields.has("format") || fields.text("format") != format_name)
        refuse("this is no model: its 'format' is not '", format_name, "'");
    const auto version = fields.integer("version");
    if (version < 1 || version > model_format_version)
        refuse("the model has format version ",
               version,
               ", and this gr-estimation reads up to ",
               model_format_version);
    if (fields.text("kind") == state_space_kind) {
        state_space_model::matrices matrices;
        for (const auto& [name, field] : state_space_fields)
            matrices.*field = fields.elements(name);
        if (version >= version_with_control && fields.has(control_field))
            matrices.control = fields.elements(control_field);
        return state_space_model(std::move(matrices));
    }
    if (fields.text("kind") != circulant_kind)
        refuse("the model's 'kind' is not '",
               circulant_kind,
               "' or '",
               state_space_kind,
               "'");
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

    static void
    append(const nlohmann::json& pairs, const char* name, circulant_model::values& to)
    {
        const char* shape = "made of lists of [real, imaginary] pairs";
        require(pairs.is_array(), name, shape);
        for (const auto& pair : pairs) {
            require(pair.is_array() && pair.size() == 2 && pair[0].is_number() &&
                        pair[1].is_number(),
                    name,
                    shape);
            to.emplace_back(pair[0].get<double>(), pair[1].get<double>());
        }
    }

    circulant_model::values elements(const char* name) const
    {
        circulant_model::values values;
        append(get(name), name, values);
        return values;
    }

    circulant_model::values covariances() const
    {
        const char* shape = "a list for each bin, of order + 1 [real, imaginary] pairs";
        const auto& bins = get(covariances_field);
        require(bins.is_array(), covariances_field, shape);
        circulant_model::values values;
        for (const auto& bin : bins) {
            require(std::int64_t(bin.size()) - 1 == integer("order"),
                    covariances_field,
                    shape);
            append(bin, covariances_field, values);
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

    circulant_model::values elements(const char* name) const
    {
        require(pmt::is_c64vector(get(name)), name, "a c64vector");
        return pmt::c64vector_elements(get(name));
    }

    circulant_model::values covariances() const { return elements(covariances_field); }
};

//! The fields that are not arrays.
nlohmann::ordered_json header(const char* kind, int version = 1)
{
    return { { "format", format_name }, { "version", version }, { "kind", kind } };
}

nlohmann::ordered_json header(const circulant_model& model)
{
    auto object = header(circulant_kind);
    object["order"] = model.order();
    object["window"] = model.window();
    object["overlap"] = model.overlap();
    object["noise_variance"] = model.noise_variance();
    return object;
}

nlohmann::ordered_json header(const state_space_model& model)
{
    return header(state_space_kind, model.controls() ? version_with_control : 1);
}

pmt::pmt_t dictionary_of(const nlohmann::ordered_json& header)
{
    auto dictionary = pmt::make_dict();
    for (const auto& [name, value] : header.items())
        dictionary = pmt::dict_add(
            dictionary,
            pmt::intern(name),
            value.is_string()           ? pmt::intern(value.get<std::string>())
            : value.is_number_integer() ? pmt::from_long(value.get<long>())
                                        : pmt::from_double(value.get<double>()));
    return dictionary;
}

pmt::pmt_t with_array(const pmt::pmt_t& dictionary,
                      const char* name,
                      const circulant_model::values& values)
{
    return pmt::dict_add(
        dictionary, pmt::intern(name), pmt::init_c64vector(values.size(), values));
}

template <class Model>
Model of_kind(any_model model, const char* kind)
{
    if (!std::holds_alternative<Model>(model))
        refuse("the model's 'kind' must be '",
               kind,
               "' here. This one is for ",
               std::holds_alternative<circulant_model>(model)
                   ? "the Circulant Kalman Filter and its smoothers"
                   : "the Kalman Filter block");
    return std::get<Model>(std::move(model));
}

} // namespace

std::string model_to_json(const circulant_model& model)
{
    const std::size_t lags = model.order() + 1;
    const auto values = model.bin_covariances(lags);
    auto object = header(model);
    for (std::size_t i = 0; i < values.size(); ++i)
        object[covariances_field][i / lags].push_back(
            { values[i].real(), values[i].imag() });
    return object.dump() + "\n";
}

std::string model_to_json(const state_space_model& model)
{
    auto object = header(model);
    for (const auto& [name, field] : state_space_fields)
        for (const auto value : model.get().*field)
            object[name].push_back({ value.real(), value.imag() });
    for (const auto value : model.get().control)
        object[control_field].push_back({ value.real(), value.imag() });
    return object.dump() + "\n";
}

any_model any_model_from_json(const std::string& text)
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
    return with_array(dictionary_of(header(model)),
                      covariances_field,
                      model.bin_covariances(model.order() + 1));
}

pmt::pmt_t model_to_pmt(const state_space_model& model)
{
    auto dictionary = dictionary_of(header(model));
    for (const auto& [name, field] : state_space_fields)
        dictionary = with_array(dictionary, name, model.get().*field);
    return model.controls() ? with_array(dictionary, control_field, model.get().control)
                            : dictionary;
}

// The walk passes over the symbol at the head of a (symbol . dictionary) pair by itself.
any_model any_model_from_pmt(const pmt::pmt_t& value)
{
    return read_model(pmt_fields{ value });
}

any_model load_any_model(const std::string& path)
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
        return any_model_from_json(text);
    } catch (const std::invalid_argument& error) {
        refuse(path, ": ", error.what());
    }
}

circulant_model model_from_json(const std::string& text)
{
    return of_kind<circulant_model>(any_model_from_json(text), circulant_kind);
}

circulant_model model_from_pmt(const pmt::pmt_t& value)
{
    return of_kind<circulant_model>(any_model_from_pmt(value), circulant_kind);
}

circulant_model load_model(const std::string& path)
{
    return of_kind<circulant_model>(load_any_model(path), circulant_kind);
}

state_space_model state_space_model_from_pmt(const pmt::pmt_t& value)
{
    return of_kind<state_space_model>(any_model_from_pmt(value), state_space_kind);
}

state_space_model load_state_space_model(const std::string& path)
{
    return of_kind<state_space_model>(load_any_model(path), state_space_kind);
}

} // namespace gr::estimation
