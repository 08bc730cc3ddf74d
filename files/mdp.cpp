#include "files/mdp.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <iterator>
#include <sstream>

#include "core/error.hpp"

namespace sdgle {
namespace {

std::string mdp_spelling(std::string_view word) {
  std::string plain;
  for (const unsigned char letter : word) {
    if (letter != '-' && letter != '_') plain += static_cast<char>(std::tolower(letter));
  }
  return plain;
}

std::string mdp_trimmed(std::string_view text) {
  constexpr std::string_view kBlank = " \t\r\f\v";
  const std::size_t first = text.find_first_not_of(kBlank);
  if (first == std::string_view::npos) return {};
  return std::string(text.substr(first, text.find_last_not_of(kBlank) + 1 - first));
}

}  // namespace

Mdp::Mdp(std::string_view text, std::string source) : source_(std::move(source)) {
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);  // a byte order mark
  std::istringstream lines{std::string(text)};
  std::size_t number = 0;
  for (std::string line; std::getline(lines, line);) {
    ++number;
    line = mdp_trimmed(line.substr(0, line.find(';')));
    if (line.empty()) continue;
    const std::size_t equals = line.find('=');
    if (equals == std::string::npos || equals == 0) {
      fail<UsageError>("{}:{}: expected 'key = value' in this .mdp file, or ';' before a comment", source_, number);
    }
    const Setting setting{mdp_trimmed(line.substr(0, equals)), mdp_trimmed(line.substr(equals + 1)), number};
    if (setting.value.empty()) continue;
    const auto [place, added] = settings_.emplace(mdp_spelling(setting.key), setting);
    if (!added) refuse(setting.key, fmt::format("it is set again on line {}; keep one of the two", number));
  }
}

std::string Mdp::choice(std::string_view key, std::string_view fallback) const {
  const std::vector<std::string> all = words(key);
  return mdp_spelling(all.empty() ? fallback : all.front());
}

std::vector<std::string> Mdp::words(std::string_view key) const {
  const auto place = settings_.find(mdp_spelling(key));
  if (place == settings_.end()) return {};
  std::istringstream value(place->second.value);
  return {std::istream_iterator<std::string>(value), std::istream_iterator<std::string>()};
}

std::vector<double> Mdp::numbers(std::string_view key) const {
  const std::vector<std::string> all = words(key);
  std::vector<double> values(all.size());
  std::ranges::transform(all, values.begin(), [&](const std::string& word) {
    double value = 0;
    const char* end = word.data() + word.size();
    const auto [stop, problem] = std::from_chars(word.data() + (word.starts_with('+') ? 1 : 0), end, value);
    if (problem != std::errc() || stop != end || !std::isfinite(value)) refuse(key, "expected a number");
    return value;
  });
  return values;
}

double Mdp::number(std::string_view key, double fallback) const {
  const std::vector<double> all = numbers(key);
  if (all.size() > 1) refuse(key, "expected one number");
  return all.empty() ? fallback : all.front();
}

void Mdp::set_text(std::string_view key, std::string value) {
  settings_[mdp_spelling(key)] = {std::string(key), std::move(value)};
}

void Mdp::erase_all(std::string_view prefix) {
  const std::string start = mdp_spelling(prefix);
  std::erase_if(settings_, [&](const auto& entry) { return entry.first.starts_with(start); });
}

void Mdp::refuse(std::string_view key, std::string_view problem) const {
  const auto place = settings_.find(mdp_spelling(key));
  if (place == settings_.end()) fail<UsageError>("{}: {} is not set: {}", source_, key, problem);
  const Setting& setting = place->second;
  fail<UsageError>("{}:{}: {} = {}: {}", source_, setting.line, setting.key, setting.value, problem);
}

std::string Mdp::text() const {
  std::string all;
  for (const auto& entry : settings_) all += fmt::format("{} = {}\n", entry.second.key, entry.second.value);
  return all;
}

}  // namespace sdgle
