#include "autodiff/tape.hpp"

#include <algorithm>
#include <stdexcept>

#include <fmt/format.h>

namespace sdgle::autodiff::generic {

template <typename T>
void Tape<T>::clear() {
  block_ = 0;
  used_lines_ = 0;
  steps_.clear();
}

template <typename T>
void* Tape<T>::allocate(std::size_t bytes) {
  constexpr std::size_t kBlockLines = 4096;
  const std::size_t lines = bytes / sizeof(Line) + 1;
  while (block_ < blocks_.size() && used_lines_ + lines > blocks_[block_].size()) {
    ++block_;
    used_lines_ = 0;
  }
  if (block_ == blocks_.size()) blocks_.emplace_back(std::max(lines, kBlockLines));
  used_lines_ += lines;
  return &blocks_[block_][used_lines_ - lines];
}

template <typename T>
MatrixView<T> Tape<T>::scratch(Index rows, Index cols) {
  return {static_cast<T*>(allocate(rows * cols * sizeof(T))), rows, cols};
}

template <typename T>
Output<T> Tape<T>::output(Index rows, Index cols, bool active) {
  MatrixView<T> value = scratch(rows, cols);
  T* adjoint = active ? scratch(rows, cols).setZero().data() : nullptr;
  return {{this, value.data(), adjoint, rows, cols}, value};
}

template <typename T>
Var<T> Tape<T>::variable(const Eigen::Ref<const Eigen::MatrixXd>& value) {
  Output<T> out = output(value.rows(), value.cols(), true);
  out.value = value.cast<T>();
  return out.var;
}

template <typename T>
Var<T> Tape<T>::constant(const Eigen::Ref<const Eigen::MatrixXd>& value) {
  Output<T> out = output(value.rows(), value.cols());
  out.value = value.cast<T>();
  return out.var;
}

template <typename T>
void Tape<T>::backward(const Var<T>& result) {
  if (result.rows != 1 || result.cols != 1) {
    throw std::invalid_argument(fmt::format("backward: the result is {}x{}, not 1x1", result.rows, result.cols));
  }
  if (!result.active()) return;
  *result.adjoint_data = 1;
  for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) step->run(step->closure);
}

template <typename T>
std::size_t Tape<T>::capacity() const {
  std::size_t bytes = steps_.capacity() * sizeof(Step);
  for (const auto& block : blocks_) bytes += block.size() * sizeof(Line);
  return bytes;
}

template class Tape<double>;
template class Tape<float>;

void refuse_shapes(const char* operation, Index a_rows, Index a_cols, Index b_rows, Index b_cols) {
  throw std::invalid_argument(
      fmt::format("{}: the shapes {}x{} and {}x{} do not fit", operation, a_rows, a_cols, b_rows, b_cols));
}

}  // namespace sdgle::autodiff::generic
