#include "files/formats/formats.hpp"

#include <array>

#include "core/error.hpp"
#include "core/text.hpp"

namespace sdgle::files {
namespace {

struct ForeignFormat {
  std::string_view magic;
  std::string_view advice;
};

constexpr std::string_view kComputeCvs = "an atomic trajectory: compute the CVs from it, as with plumed driver";

constexpr std::array kForeignFormats = {
    ForeignFormat{"\xFD"
                  "7zXZ",
                  "packed with xz: unpack it, or pipe it in with xzcat FILE | sdgle ... -"},
    ForeignFormat{"BZh9", "packed with bzip2: unpack it, or pipe it in with bzcat FILE | sdgle ... -"},
    ForeignFormat{"\x28\xB5\x2F\xFD", "packed with zstd: unpack it, or pipe it in with zstdcat FILE | sdgle ... -"},
    ForeignFormat{"\x89HDF", "HDF5: save the CVs as .npy"},
    ForeignFormat{{"\0\0\x07\xCB", 4}, kComputeCvs},  // .xtc
    ForeignFormat{{"\0\0\x07\xC9", 4}, kComputeCvs},  // .trr
    ForeignFormat{{"T\0\0\0CORD", 8}, kComputeCvs},   // .dcd
    ForeignFormat{"ITEM: ", kComputeCvs},             // a LAMMPS dump
    ForeignFormat{"SDGLE", "one of sdgle's own stored files"},
};

void require_text(std::string_view start, std::string_view name) {
  if (start.empty()) fail("{} is empty", name);
  for (const ForeignFormat& format : kForeignFormats) {
    if (start.starts_with(format.magic)) fail("{} is no table of CVs; it is {}", name, format.advice);
  }
  std::string text;
  TextDecoder().decode(start, text);
  if (text.find('\0') != std::string::npos) {
    fail("{} is binary, and not .npy: give columns of text or a NumPy array", name);
  }
}

}  // namespace

FileTables read_tables(const std::filesystem::path& path, const ReadOptions& options, Findings& findings) {
  ByteSource source(path);
  FileTables tables;
  if (source.peek(kNpyMagic.size()) == kNpyMagic) {
    tables.push_back(read_npy_table(source, options, findings));
  } else if (source.peek(4) == "PK\x03\x04") {
    tables = read_npz_tables(source, options, findings);
  } else {
    require_text(source.peek(64), source.name());
    tables = read_text_tables(source, options, findings);
  }
  if (source.cut_short())
    findings.doubt("{}: the gzip data is cut short, and is read as far as it goes", source.name());
  return tables;
}

}  // namespace sdgle::files
