#include "pipeline/options.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

#include <fmt/ranges.h>

#include "core/error.hpp"
#include "core/text.hpp"
#include "pipeline/spelling.hpp"

namespace sdgle {

std::string Option::key() const {
  std::string key = long_name();
  key = names.starts_with('-') ? key.substr(key.find_first_not_of('-')) : lower_case(key);
  std::ranges::replace(key, '-', '_');
  return repeated && !names_file ? key + "s" : key;
}

void Option::take_all(std::span<const std::string> values) const {
  if (values.size() != 1 && !repeated && !commas) fail("give one value, not a list");
  for (const std::string& one : values) take(one);
}

Options joined(std::initializer_list<Options> tables) {
  Options all;
  for (const Options& table : tables) all.insert(all.end(), table.begin(), table.end());
  return all;
}

Option required(Option option) {
  option.required = true;
  return option;
}

Option repeated(Option option) {
  option.repeated = true;
  return option;
}

Option with_commas(Option option) {
  option.commas = true;
  return option;
}

Option file_option(std::string names, std::string value, std::string help, std::filesystem::path& target) {
  return {.names = std::move(names),
          .value = std::move(value),
          .help = std::move(help),
          .take = set_path(target),
          .names_file = true};
}

Option files_option(std::string names, std::string help, std::vector<std::filesystem::path>& target) {
  return {.names = std::move(names),
          .value = "FILE",
          .help = std::move(help),
          .take = [&target](const std::string& value) { set_path(target.emplace_back())(value); },
          .repeated = true,
          .list = true,
          .names_file = true};
}

Option seed_option(std::uint64_t& seed) {
  return {"--seed", "N", fmt::format("Seed of the random numbers (default {})", seed),
          [&seed](const std::string& value) {
            const auto [end, problem] = std::from_chars(value.data(), value.data() + value.size(), seed);
            if (problem != std::errc() || *end != '\0') fail("give a whole number from 0 to 2^64 - 1");
          }};
}

ValueHandler set_flag(bool& target) {
  return [&target](const std::string& value) { target = parse_choice(value, {"false", "true", "0", "1"}) % 2 == 1; };
}

ValueHandler set_text(std::string& target) {
  return [&target](const std::string& value) { target = value; };
}

ValueHandler set_path(std::filesystem::path& target) {
  return [&target](const std::string& value) {
    if (value.empty()) fail("give a name");
    target = value;
  };
}

ValueHandler set_positive(double& target, double most) {
  return [&target, most](const std::string& value) {
    target = value == "inf" && std::isinf(most) ? most : parse_with_pi(value).value_or(0);
    if (target <= 0) fail("give a positive number");
    if (target > most) fail("give at most {}", most);
  };
}

ValueHandler set_not_negative(double& target) {
  return [&target](const std::string& value) {
    target = parse_with_pi(value).value_or(-1);
    if (target < 0) fail("give a number, 0 or more");
  };
}

ValueHandler append_text(std::vector<std::string>& target) {
  return [&target](const std::string& value) { target.push_back(value); };
}

ValueHandler append_number(std::vector<double>& target) {
  return [&target](const std::string& value) { target.push_back(parse_number(value)); };
}

ValueHandler set_word(std::string& target, std::vector<std::string_view> words) {
  return [&target, words = std::move(words)](const std::string& value) { target = words[parse_choice(value, words)]; };
}

double parse_number(std::string_view text) {
  const auto number = parse_with_pi(text);
  if (!number) fail("{} is not a finite number", quoted_excerpt(text));
  return *number;
}

std::size_t parse_count(std::string_view text, std::size_t least, std::size_t most) {
  const double number = parse_with_pi(text).value_or(-1);
  if (number != std::floor(number) || number < static_cast<double>(least) || number > static_cast<double>(most)) {
    fail("give a whole number from {} to {}", least, most);
  }
  return static_cast<std::size_t>(number);
}

std::size_t parse_choice(std::string_view text, const std::vector<std::string_view>& words) {
  const auto found = std::ranges::find(words, lower_case(text), lower_case);
  if (found != words.end()) return static_cast<std::size_t>(found - words.begin());
  fail("give one of {}; the nearest valid value is \"{}\"", fmt::join(words, ", "), nearest_spelling(text, words));
}

}  // namespace sdgle
