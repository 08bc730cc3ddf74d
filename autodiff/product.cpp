#include "autodiff/product.hpp"

#include <algorithm>
#include <vector>

namespace sdgle::autodiff::generic {
namespace {

#if defined(__AVX512F__)
constexpr int kRegisterBytes = 64;
#elif defined(__AVX__)
constexpr int kRegisterBytes = 32;
#else
constexpr int kRegisterBytes = 16;
#endif

// to += a b, where b(k, j) lies at k · b_down + j · b_across.
template <typename T>
struct ProductTask {
  T* to;
  const T* a;
  const T* b;
  Index rows;
  Index inner;
  Index cols;
  Index b_down;
  Index b_across;
  bool overwrite = false;
  const T* bias = nullptr;  // added to each column
};

// The first `done` rows of the tile are left as they are.
template <int Rows, int Cols, typename T>
[[gnu::always_inline]] inline void add_product_tile(const ProductTask<T>& task, Index row, Index col, int done) {
  using Column = Eigen::Array<T, Rows, 1>;
  Column sums[Cols];
#pragma GCC unroll 8
  for (int j = 0; j < Cols; ++j) sums[j].setConstant(task.bias != nullptr ? task.bias[col + j] : 0);
  const T* a = task.a + row;
  const T* b = task.b + col * task.b_across;
  for (Index k = 0; k < task.inner; ++k, a += task.rows, b += task.b_down) {
    const Column left = Eigen::Map<const Column>(a);
#pragma GCC unroll 8
    for (int j = 0; j < Cols; ++j) sums[j] += left * b[j * task.b_across];
  }
  Column fresh = Column::Ones();
  if (done > 0) fresh = (Column::LinSpaced(0, Rows - 1) - static_cast<T>(done - 1)).max(0).min(1);
#pragma GCC unroll 8
  for (int j = 0; j < Cols; ++j) {
    Eigen::Map<Column> to(task.to + (col + j) * task.rows + row);
    if (!task.overwrite) sums[j] = to + fresh * sums[j];
    to = sums[j];
  }
}

// Two registers by six columns, or one by eight, keep the multipliers busy.
template <int Rows, typename T>
[[gnu::flatten]] void add_product_strip(const ProductTask<T> task, Index row, int done = 0) {
  constexpr int kCols = Rows * sizeof(T) > kRegisterBytes ? 6 : 8;
  Index col = 0;
  for (; col + kCols <= task.cols; col += kCols) add_product_tile<Rows, kCols>(task, row, col, done);
  for (; col + 4 <= task.cols; col += 4) add_product_tile<Rows, 4>(task, row, col, done);
  for (; col + 2 <= task.cols; col += 2) add_product_tile<Rows, 2>(task, row, col, done);
  if (col < task.cols) add_product_tile<Rows, 1>(task, row, col, done);
}

// The last strip overlaps the one before it, where a shorter one would not fill a register.
template <typename T, int Rows = 2 * kRegisterBytes / sizeof(T)>
void add_product_rows(const ProductTask<T>& task, Index row = 0) {
  for (; row + Rows <= task.rows; row += Rows) add_product_strip<Rows>(task, row);
  if (row == task.rows) return;
  if (task.rows > Rows && 2 * (task.rows - row) > Rows) {
    add_product_strip<Rows>(task, task.rows - Rows, static_cast<int>(row + Rows - task.rows));
  } else if constexpr (Rows > 1) {
    add_product_rows<T, Rows / 2>(task, row);
  }
}

// Eigen vectorises the transposition of small squares alone.
template <typename T>
void write_transpose(MatrixView<T> to, const ConstMatrixView<T>& a) {
  constexpr Index kSide = 8;
  if (a.rows() < kSide || a.cols() < kSide) {
    to = a.transpose();
    return;
  }
  for (Index next_col = 0; next_col < a.cols(); next_col += kSide) {
    for (Index next_row = 0; next_row < a.rows(); next_row += kSide) {
      const Index row = std::min(next_row, a.rows() - kSide);
      const Index col = std::min(next_col, a.cols() - kSide);
      Eigen::Matrix<T, kSide, kSide> square = a.template block<kSide, kSide>(row, col);
      square.transposeInPlace();
      to.template block<kSide, kSide>(col, row) = square;
    }
  }
}

}  // namespace

template <typename T>
void write_product(MatrixView<T> to, const ConstMatrixView<T>& a, const ConstMatrixView<T>& b, const T* bias) {
  add_product_rows<T>({to.data(), a.data(), b.data(), a.rows(), a.cols(), b.cols(), 1, b.rows(), true, bias});
}

template <typename T>
void write_product_by_transpose(MatrixView<T> to, const ConstMatrixView<T>& a, const ConstMatrixView<T>& b) {
  add_product_rows<T>({to.data(), a.data(), b.data(), a.rows(), a.cols(), b.rows(), b.rows(), 1, true});
}

template <typename T>
void add_product(MatrixView<T> to, const ConstMatrixView<T>& a, const ConstMatrixView<T>& b) {
  add_product_rows<T>({to.data(), a.data(), b.data(), a.rows(), a.cols(), b.cols(), 1, b.rows()});
}

template <typename T>
void add_product_by_transpose(MatrixView<T> to, const ConstMatrixView<T>& a, const ConstMatrixView<T>& b) {
  add_product_rows<T>({to.data(), a.data(), b.data(), a.rows(), a.cols(), b.rows(), b.rows(), 1});
}

template <typename T>
void add_product_of_transpose(MatrixView<T> to, const ConstMatrixView<T>& a, const ConstMatrixView<T>& b) {
  thread_local std::vector<T, Eigen::aligned_allocator<T>> memory;
  if (std::ssize(memory) < a.size()) memory.resize(a.size());
  write_transpose<T>({memory.data(), a.cols(), a.rows()}, a);
  add_product_rows<T>({to.data(), memory.data(), b.data(), a.cols(), a.rows(), b.cols(), 1, b.rows()});
}

#define SDGLE_INSTANTIATE(T)                                                                                     \
  template void write_product(MatrixView<T>, const ConstMatrixView<T>&, const ConstMatrixView<T>&, const T*);    \
  template void write_product_by_transpose(MatrixView<T>, const ConstMatrixView<T>&, const ConstMatrixView<T>&); \
  template void add_product(MatrixView<T>, const ConstMatrixView<T>&, const ConstMatrixView<T>&);                \
  template void add_product_by_transpose(MatrixView<T>, const ConstMatrixView<T>&, const ConstMatrixView<T>&);   \
  template void add_product_of_transpose(MatrixView<T>, const ConstMatrixView<T>&, const ConstMatrixView<T>&);
SDGLE_INSTANTIATE(double)
SDGLE_INSTANTIATE(float)
#undef SDGLE_INSTANTIATE

}  // namespace sdgle::autodiff::generic
