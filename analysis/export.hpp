#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "models/model.hpp"

namespace sdgle {

/// The names of the formats, which docs/export.md describes.
std::vector<std::string_view> export_formats();

/// Writes the model in another program's format, or refuses with the reason that the format cannot hold it.
/// `points` is the grid's size along each CV, or along all; empty for the default. Returns how to use the file.
std::string export_model(const Model& model, std::string_view format, const std::filesystem::path& path,
                         const std::vector<std::size_t>& points = {});

}  // namespace sdgle
