#include "autodiff/product.hpp"

#include <vector>

namespace sdgle::autodiff {
namespace {

// The rows of a tile whose four columns fill half of the vector registers.
#if defined(__AVX512F__)
constexpr int kTallestTile = 32;
#elif defined(__AVX__) || defined(__aarch64__)
constexpr int kTallestTile = 8;
#else
constexpr int kTallestTile = 4;
#endif

// to += a b, where b(k, j) lies at k · b_down + j · b_across.
struct ProductTask {
  double* to;
  const double* a;
  const double* b;
  Index rows;
  Index inner;
  Index cols;
  Index b_down;
  Index b_across;
  bool overwrite = false;
  const double* bias = nullptr;  // added to each column
};

template <int Rows, int Cols>
inline void add_product_tile(const ProductTask& task, Index row, Index col) {
  using Column = Eigen::Array<double, Rows, 1>;
  Column sums[Cols];
#pragma GCC unroll 8
  for (int j = 0; j < Cols; ++j) sums[j].setConstant(task.bias != nullptr ? task.bias[col + j] : 0);
  const double* a = task.a + row;
  const double* b = task.b + col * task.b_across;
  for (Index k = 0; k < task.inner; ++k, a += task.rows, b += task.b_down) {
    const Column left = Eigen::Map<const Column>(a);
#pragma GCC unroll 8
    for (int j = 0; j < Cols; ++j) sums[j] += left * b[j * task.b_across];
  }
#pragma GCC unroll 8
  for (int j = 0; j < Cols; ++j) {
    Eigen::Map<Column> to(task.to + (col + j) * task.rows + row);
    if (!task.overwrite) sums[j] += to;
    to = sums[j];
  }
}

// The rows from `row` on, in ever shorter tiles.
template <int Rows>
void add_product_rows(const ProductTask task, Index row) {
  constexpr int kCols = Rows == kTallestTile ? 4 : 8;
  for (; row + Rows <= task.rows; row += Rows) {
    Index col = 0;
    for (; col + kCols <= task.cols; col += kCols) add_product_tile<Rows, kCols>(task, row, col);
    for (; col < task.cols; ++col) add_product_tile<Rows, 1>(task, row, col);
  }
  if constexpr (Rows > 1) {
    if (row < task.rows) add_product_rows<Rows / 2>(task, row);
  }
}

// Eigen vectorises the transposition of small squares alone.
void write_transpose(MatrixView to, const ConstMatrixView& a) {
  constexpr Index kSide = 8;
  const Index rows = a.rows() / kSide * kSide;
  const Index cols = a.cols() / kSide * kSide;
  for (Index col = 0; col < cols; col += kSide) {
    for (Index row = 0; row < rows; row += kSide) {
      Eigen::Matrix<double, kSide, kSide> square = a.block<kSide, kSide>(row, col);
      square.transposeInPlace();
      to.block<kSide, kSide>(col, row) = square;
    }
  }
  to.rightCols(a.rows() - rows) = a.bottomRows(a.rows() - rows).transpose();
  for (Index col = cols; col < a.cols(); ++col) to.row(col).head(rows) = a.col(col).head(rows);
}

}  // namespace

void write_product(MatrixView to, const ConstMatrixView& a, const ConstMatrixView& b, const double* bias) {
  add_product_rows<kTallestTile>({to.data(), a.data(), b.data(), a.rows(), a.cols(), b.cols(), 1, b.rows(), true, bias},
                                 0);
}

void write_product_by_transpose(MatrixView to, const ConstMatrixView& a, const ConstMatrixView& b) {
  add_product_rows<kTallestTile>({to.data(), a.data(), b.data(), a.rows(), a.cols(), b.rows(), b.rows(), 1, true}, 0);
}

void add_product(MatrixView to, const ConstMatrixView& a, const ConstMatrixView& b) {
  add_product_rows<kTallestTile>({to.data(), a.data(), b.data(), a.rows(), a.cols(), b.cols(), 1, b.rows()}, 0);
}

void add_product_by_transpose(MatrixView to, const ConstMatrixView& a, const ConstMatrixView& b) {
  add_product_rows<kTallestTile>({to.data(), a.data(), b.data(), a.rows(), a.cols(), b.rows(), b.rows(), 1}, 0);
}

void add_product_of_transpose(MatrixView to, const ConstMatrixView& a, const ConstMatrixView& b) {
  thread_local std::vector<double, Eigen::aligned_allocator<double>> memory;
  if (std::ssize(memory) < a.size()) memory.resize(a.size());
  write_transpose({memory.data(), a.cols(), a.rows()}, a);
  add_product_rows<kTallestTile>({to.data(), memory.data(), b.data(), a.cols(), a.rows(), b.cols(), 1, b.rows()}, 0);
}

}  // namespace sdgle::autodiff
