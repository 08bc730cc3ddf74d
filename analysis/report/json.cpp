#include "analysis/report/json.hpp"

#include <algorithm>

#include <nlohmann/json.hpp>

namespace sdgle {

Json& Json::operator[](std::string_view key) {
  const auto found = std::ranges::find(keys_, key);
  if (found != keys_.end()) return items_[static_cast<std::size_t>(found - keys_.begin())];
  if (is_list_) *this = Json();
  keys_.emplace_back(key);
  return items_.emplace_back();
}

void Json::push_back(Json item) {
  if (!is_list_) *this = list();
  items_.push_back(std::move(item));
}

template <typename Tree>
Tree Json::to_tree() const {
  if (!is_list_ && keys_.empty()) return std::visit([](const auto& value) { return Tree(value); }, scalar_);
  Tree tree = is_list_ ? Tree::array() : Tree::object();
  for (std::size_t i = 0; i < items_.size(); ++i) (is_list_ ? tree[i] : tree[keys_[i]]) = items_[i].to_tree<Tree>();
  return tree;
}

std::string Json::text() const {
  // Names come from files in any encoding: a byte that is not UTF-8 is replaced.
  return to_tree<nlohmann::ordered_json>().dump(2, ' ', false, nlohmann::ordered_json::error_handler_t::replace) + '\n';
}

}  // namespace sdgle
