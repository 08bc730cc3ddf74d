#include "autodiff/operations.hpp"

#include <bit>
#include <cstdint>
#include <numbers>

#include "autodiff/product.hpp"

namespace sdgle::autodiff::generic {
namespace {

// Entry-by-entry work needs no shape, and one flat loop vectorises best.
template <typename T>
Eigen::Map<const Eigen::ArrayX<T>> entries(const Var<T>& a) {
  return {a.data, a.rows * a.cols};
}
template <typename T>
Eigen::Map<Eigen::ArrayX<T>> entries(Output<T>& out) {
  return {out.value.data(), out.value.size()};
}
template <typename T>
Eigen::Map<Eigen::ArrayX<T>> adjoints(const Var<T>& a) {
  return {a.adjoint_data, a.rows * a.cols};
}
template <typename T>
ConstMatrixView<T> seed_of(const Var<T>& y) {
  return {y.adjoint_data, y.rows, y.cols};
}

template <typename T>
Output<T> shaped_like(const Var<T>& a) {
  return a.tape->output(a.rows, a.cols, a.active());
}

template <typename T>
Output<T> shaped_like_both(const char* operation, const Var<T>& a, const Var<T>& b) {
  require_shapes(a.rows == b.rows && a.cols == b.cols, operation, a, b);
  return a.tape->output(a.rows, a.cols, a.active() || b.active());
}

template <typename T>
Var<T> add_multiple(const char* operation, const Var<T>& a, std::type_identity_t<T> factor, const Var<T>& b) {
  Output<T> out = shaped_like_both(operation, a, b);
  entries(out) = entries(a) + factor * entries(b);
  return a.tape->record(out.var, [a, b, factor, y = out.var] {
    if (a.active()) adjoints(a) += adjoints(y);
    if (b.active()) adjoints(b) += factor * adjoints(y);
  });
}

// For y = a b: ā += ȳ bᵀ and b̄ += aᵀ ȳ.
template <typename T>
void pull_back_product(const Var<T>& a, const Var<T>& b, const Var<T>& y) {
  if (a.active()) add_product_by_transpose(a.adjoint(), seed_of(y), b.value());
  if (b.active()) add_product_of_transpose(b.adjoint(), a.value(), seed_of(y));
}

// Eigen has no vector tanh for double. Here exp(2x) = 2ᵏ (even + odd) / (even − odd), by the Padé form of degree 5 in
// what is left of 2x, so that one division serves. The error is below 1e-15.
void write_tanh(double* to, const double* from, Index count) {
  constexpr double kRounder = 0x1.8p52 + 1023;  // leaves the exponent of 2ᵏ in the lowest bits
#pragma omp simd
  for (Index i = 0; i < count; ++i) {
    const double above = from[i] < -20 ? -20 : from[i];
    const double x = above > 20 ? 20 : above;
    const double rounded = x * (2 * std::numbers::log2e) + kRounder;
    const double r = x - (rounded - kRounder) * (std::numbers::ln2 / 2);
    const auto power = std::bit_cast<double>(std::bit_cast<std::uint64_t>(rounded) << 52);
    const double even = 1 + r * r * (4.0 / 9 + r * r * (1.0 / 63));
    const double odd = r * (1 + r * r * (1.0 / 9 + r * r * (1.0 / 945)));
    to[i] = ((power - 1) * even + (power + 1) * odd) / ((power + 1) * even + (power - 1) * odd);
  }
}

void write_tanh(float* to, const float* from, Index count) {
  Eigen::ArrayXf::Map(to, count) = Eigen::ArrayXf::Map(from, count).tanh();
}

template <typename T>
Output<T> affine_output(const Var<T>& x, const Var<T>& weights, const Var<T>& bias) {
  require_shapes(x.cols == weights.rows, "affine", x, weights);
  require_shapes(bias.rows == 1 && bias.cols == weights.cols, "affine", weights, bias);
  Output<T> out = x.tape->output(x.rows, weights.cols, x.active() || weights.active() || bias.active());
  write_product(out.value, x.value(), weights.value(), bias.data);
  return out;
}

template <typename T>
void pull_back_affine(const Var<T>& x, const Var<T>& weights, const Var<T>& bias, const Var<T>& y) {
  pull_back_product(x, weights, y);
  if (bias.active()) bias.adjoint() += y.adjoint().colwise().sum();
}

}  // namespace

template <typename T>
Var<T> operator+(const Var<T>& a, const Var<T>& b) {
  return add_multiple("+", a, 1, b);
}
template <typename T>
Var<T> operator-(const Var<T>& a, const Var<T>& b) {
  return add_multiple("-", a, -1, b);
}

template <typename T>
Var<T> operator*(const Var<T>& a, const Var<T>& b) {
  Output<T> out = shaped_like_both("*", a, b);
  entries(out) = entries(a) * entries(b);
  return a.tape->record(out.var, [a, b, y = out.var] {
    if (a.active()) adjoints(a) += adjoints(y) * entries(b);
    if (b.active()) adjoints(b) += adjoints(y) * entries(a);
  });
}

template <typename T>
Var<T> operator*(double multiple, const Var<T>& a) {
  const auto factor = static_cast<T>(multiple);
  Output<T> out = shaped_like(a);
  entries(out) = factor * entries(a);
  return a.tape->record(out.var, [a, factor, y = out.var] { adjoints(a) += factor * adjoints(y); });
}

template <typename T>
Var<T> exp(const Var<T>& a) {
  Output<T> out = shaped_like(a);
  entries(out) = entries(a).exp();
  return a.tape->record(out.var, [a, y = out.var] { adjoints(a) += adjoints(y) * entries(y); });
}

// The derivative is 1 − y².
template <typename T>
Var<T> tanh(const Var<T>& a) {
  Output<T> out = shaped_like(a);
  write_tanh(out.value.data(), a.data, out.value.size());
  return a.tape->record(out.var, [a, y = out.var] { adjoints(a) += adjoints(y) * (1 - entries(y).square()); });
}

template <typename T>
Var<T> through_tanh(const Var<T>& g, const Var<T>& y) {
  Output<T> out = shaped_like_both("through_tanh", g, y);
  entries(out) = entries(g) * (1 - entries(y).square());
  return g.tape->record(out.var, [g, y, z = out.var] {
    if (g.active()) adjoints(g) += adjoints(z) * (1 - entries(y).square());
    if (y.active()) adjoints(y) -= 2 * adjoints(z) * entries(g) * entries(y);
  });
}

template <typename T>
Var<T> matmul(const Var<T>& a, const Var<T>& b) {
  require_shapes(a.cols == b.rows, "matmul", a, b);
  Output<T> out = a.tape->output(a.rows, b.cols, a.active() || b.active());
  write_product(out.value, a.value(), b.value());
  return a.tape->record(out.var, [a, b, y = out.var] { pull_back_product(a, b, y); });
}

// ā += ȳ b and b̄ += ȳᵀ a.
template <typename T>
Var<T> matmul_transposed(const Var<T>& a, const Var<T>& b) {
  require_shapes(a.cols == b.cols, "matmul_transposed", a, b);
  Output<T> out = a.tape->output(a.rows, b.rows, a.active() || b.active());
  write_product_by_transpose(out.value, a.value(), b.value());
  return a.tape->record(out.var, [a, b, y = out.var] {
    if (a.active()) add_product(a.adjoint(), seed_of(y), b.value());
    if (b.active()) add_product_of_transpose(b.adjoint(), seed_of(y), a.value());
  });
}

template <typename T>
Var<T> affine(const Var<T>& x, const Var<T>& weights, const Var<T>& bias) {
  const Var<T> y = affine_output(x, weights, bias).var;
  return x.tape->record(y, [=] { pull_back_affine(x, weights, bias, y); });
}

template <typename T>
Var<T> tanh_of_affine(const Var<T>& x, const Var<T>& weights, const Var<T>& bias) {
  Output<T> out = affine_output(x, weights, bias);
  write_tanh(out.value.data(), out.value.data(), out.value.size());
  return x.tape->record(out.var, [=, y = out.var] {
    adjoints(y) *= 1 - entries(y).square();
    pull_back_affine(x, weights, bias, y);
  });
}

template <typename T>
Var<T> sum(const Var<T>& a) {
  Output<T> out = a.tape->output(1, 1, a.active());
  out.value(0) = entries(a).sum();
  return a.tape->record(out.var, [a, y = out.var] { adjoints(a) += *y.adjoint_data; });
}

template <typename T>
Var<T> sum_of_squares(const Var<T>& a) {
  Output<T> out = a.tape->output(1, 1, a.active());
  out.value(0) = entries(a).square().sum();
  return a.tape->record(out.var, [a, y = out.var] { adjoints(a) += 2 * *y.adjoint_data * entries(a); });
}

template <typename T>
Var<T> repeat_row(const Var<T>& row, Index rows) {
  require_shapes(row.rows == 1, "repeat_row", row, {.rows = rows, .cols = row.cols});
  Output<T> out = row.tape->output(rows, row.cols, row.active());
  for (Index j = 0; j < row.cols; ++j) out.value.col(j).setConstant(row.data[j]);
  return row.tape->record(out.var, [row, y = out.var] { row.adjoint() += y.adjoint().colwise().sum(); });
}

template <typename T>
Var<T> join_columns(const Var<T>& left, const Var<T>& right) {
  require_shapes(left.rows == right.rows, "join_columns", left, right);
  Output<T> out = left.tape->output(left.rows, left.cols + right.cols, left.active() || right.active());
  entries(out).head(left.rows * left.cols) = entries(left);
  entries(out).tail(right.rows * right.cols) = entries(right);
  return left.tape->record(out.var, [left, right, y = out.var] {
    if (left.active()) adjoints(left) += adjoints(y).head(left.rows * left.cols);
    if (right.active()) adjoints(right) += adjoints(y).tail(right.rows * right.cols);
  });
}

template <typename T>
Var<T> slice(const Var<T>& a, Index offset, Index rows, Index cols) {
  require_shapes(offset >= 0 && rows >= 0 && cols >= 0 && offset + rows * cols <= a.rows * a.cols, "slice", a,
                 {.rows = rows, .cols = cols});
  return {a.tape, a.data + offset, a.active() ? a.adjoint_data + offset : nullptr, rows, cols};
}

template <typename T>
Var<T> columns(const Var<T>& a, Index first, Index count) {
  return slice(a, first * a.rows, a.rows, count);
}

#define SDGLE_INSTANTIATE(T)                                                   \
  template Var<T> operator+(const Var<T>&, const Var<T>&);                     \
  template Var<T> operator-(const Var<T>&, const Var<T>&);                     \
  template Var<T> operator*(const Var<T>&, const Var<T>&);                     \
  template Var<T> operator*(double, const Var<T>&);                            \
  template Var<T> exp(const Var<T>&);                                          \
  template Var<T> tanh(const Var<T>&);                                         \
  template Var<T> through_tanh(const Var<T>&, const Var<T>&);                  \
  template Var<T> matmul(const Var<T>&, const Var<T>&);                        \
  template Var<T> matmul_transposed(const Var<T>&, const Var<T>&);             \
  template Var<T> affine(const Var<T>&, const Var<T>&, const Var<T>&);         \
  template Var<T> tanh_of_affine(const Var<T>&, const Var<T>&, const Var<T>&); \
  template Var<T> sum(const Var<T>&);                                          \
  template Var<T> sum_of_squares(const Var<T>&);                               \
  template Var<T> repeat_row(const Var<T>&, Index);                            \
  template Var<T> join_columns(const Var<T>&, const Var<T>&);                  \
  template Var<T> slice(const Var<T>&, Index, Index, Index);                   \
  template Var<T> columns(const Var<T>&, Index, Index);
SDGLE_INSTANTIATE(double)
SDGLE_INSTANTIATE(float)
#undef SDGLE_INSTANTIATE

}  // namespace sdgle::autodiff::generic
