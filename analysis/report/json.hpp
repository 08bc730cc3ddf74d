#pragma once

#include <concepts>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace sdgle {

/// A JSON value to be written, which spares its users the compile time of the JSON library.
///
///     metrics["sampling"]["rounds"] = 40;
class Json {
 public:
  Json() = default;
  Json(bool value) : scalar_(value) {}
  Json(double value) : scalar_(value) {}  ///< Written as null unless finite.
  template <std::integral Integer>
  Json(Integer value) : scalar_(static_cast<std::int64_t>(value)) {}
  Json(std::string value) : scalar_(std::move(value)) {}
  Json(const char* value) : scalar_(std::string(value)) {}
  template <typename Item>
  Json(const std::vector<Item>& items) : is_list_(true), items_(items.begin(), items.end()) {}

  static Json list() { return std::vector<double>(); }

  /// The member, added at the end if new. The reference lasts until this object gets another member.
  Json& operator[](std::string_view key);
  void push_back(Json item);

  /// Indented, with a final newline.
  [[nodiscard]] std::string text() const;

 private:
  template <typename Tree>
  [[nodiscard]] Tree to_tree() const;

  std::variant<std::nullptr_t, bool, std::int64_t, double, std::string> scalar_;
  bool is_list_ = false;
  std::vector<std::string> keys_;
  std::vector<Json> items_;
};

}  // namespace sdgle
