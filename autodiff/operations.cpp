#include "autodiff/operations.hpp"

#include <bit>
#include <cstdint>
#include <numbers>

#include "autodiff/product.hpp"

namespace sdgle::autodiff {
namespace {

// Entry-by-entry work needs no shape, and one flat loop vectorises best.
Eigen::Map<const Eigen::ArrayXd> entries(const Var& a) { return {a.data, a.rows * a.cols}; }
Eigen::Map<Eigen::ArrayXd> entries(Output& out) { return {out.value.data(), out.value.size()}; }
Eigen::Map<Eigen::ArrayXd> adjoints(const Var& a) { return {a.adjoint_data, a.rows * a.cols}; }
ConstMatrixView seed_of(const Var& y) { return {y.adjoint_data, y.rows, y.cols}; }

Output shaped_like(const Var& a) { return a.tape->output(a.rows, a.cols, a.active()); }

Output shaped_like_both(const char* operation, const Var& a, const Var& b) {
  require_shapes(a.rows == b.rows && a.cols == b.cols, operation, a, b);
  return a.tape->output(a.rows, a.cols, a.active() || b.active());
}

Var add_multiple(const char* operation, const Var& a, double factor, const Var& b) {
  Output out = shaped_like_both(operation, a, b);
  entries(out) = entries(a) + factor * entries(b);
  return a.tape->record(out.var, [a, b, factor, y = out.var] {
    if (a.active()) adjoints(a) += adjoints(y);
    if (b.active()) adjoints(b) += factor * adjoints(y);
  });
}

// For y = a b: ā += ȳ bᵀ and b̄ += aᵀ ȳ.
void pull_back_product(const Var& a, const Var& b, const Var& y) {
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

Output affine_output(const Var& x, const Var& weights, const Var& bias) {
  require_shapes(x.cols == weights.rows, "affine", x, weights);
  require_shapes(bias.rows == 1 && bias.cols == weights.cols, "affine", weights, bias);
  Output out = x.tape->output(x.rows, weights.cols, x.active() || weights.active() || bias.active());
  write_product(out.value, x.value(), weights.value(), bias.data);
  return out;
}

void pull_back_affine(const Var& x, const Var& weights, const Var& bias, const Var& y) {
  pull_back_product(x, weights, y);
  if (bias.active()) bias.adjoint() += y.adjoint().colwise().sum();
}

}  // namespace

Var operator+(const Var& a, const Var& b) { return add_multiple("+", a, 1, b); }
Var operator-(const Var& a, const Var& b) { return add_multiple("-", a, -1, b); }

Var operator*(const Var& a, const Var& b) {
  Output out = shaped_like_both("*", a, b);
  entries(out) = entries(a) * entries(b);
  return a.tape->record(out.var, [a, b, y = out.var] {
    if (a.active()) adjoints(a) += adjoints(y) * entries(b);
    if (b.active()) adjoints(b) += adjoints(y) * entries(a);
  });
}

Var operator*(double factor, const Var& a) {
  Output out = shaped_like(a);
  entries(out) = factor * entries(a);
  return a.tape->record(out.var, [a, factor, y = out.var] { adjoints(a) += factor * adjoints(y); });
}

Var exp(const Var& a) {
  Output out = shaped_like(a);
  entries(out) = entries(a).exp();
  return a.tape->record(out.var, [a, y = out.var] { adjoints(a) += adjoints(y) * entries(y); });
}

// The derivative is 1 − y².
Var tanh(const Var& a) {
  Output out = shaped_like(a);
  write_tanh(out.value.data(), a.data, out.value.size());
  return a.tape->record(out.var, [a, y = out.var] { adjoints(a) += adjoints(y) * (1 - entries(y).square()); });
}

Var through_tanh(const Var& g, const Var& y) {
  Output out = shaped_like_both("through_tanh", g, y);
  entries(out) = entries(g) * (1 - entries(y).square());
  return g.tape->record(out.var, [g, y, z = out.var] {
    if (g.active()) adjoints(g) += adjoints(z) * (1 - entries(y).square());
    if (y.active()) adjoints(y) -= 2 * adjoints(z) * entries(g) * entries(y);
  });
}

Var matmul(const Var& a, const Var& b) {
  require_shapes(a.cols == b.rows, "matmul", a, b);
  Output out = a.tape->output(a.rows, b.cols, a.active() || b.active());
  write_product(out.value, a.value(), b.value());
  return a.tape->record(out.var, [a, b, y = out.var] { pull_back_product(a, b, y); });
}

// ā += ȳ b and b̄ += ȳᵀ a.
Var matmul_transposed(const Var& a, const Var& b) {
  require_shapes(a.cols == b.cols, "matmul_transposed", a, b);
  Output out = a.tape->output(a.rows, b.rows, a.active() || b.active());
  write_product_by_transpose(out.value, a.value(), b.value());
  return a.tape->record(out.var, [a, b, y = out.var] {
    if (a.active()) add_product(a.adjoint(), seed_of(y), b.value());
    if (b.active()) add_product_of_transpose(b.adjoint(), seed_of(y), a.value());
  });
}

Var affine(const Var& x, const Var& weights, const Var& bias) {
  const Var y = affine_output(x, weights, bias).var;
  return x.tape->record(y, [=] { pull_back_affine(x, weights, bias, y); });
}

Var tanh_of_affine(const Var& x, const Var& weights, const Var& bias) {
  Output out = affine_output(x, weights, bias);
  write_tanh(out.value.data(), out.value.data(), out.value.size());
  return x.tape->record(out.var, [=, y = out.var] {
    adjoints(y) *= 1 - entries(y).square();
    pull_back_affine(x, weights, bias, y);
  });
}

Var sum(const Var& a) {
  Output out = a.tape->output(1, 1, a.active());
  out.value(0) = entries(a).sum();
  return a.tape->record(out.var, [a, y = out.var] { adjoints(a) += *y.adjoint_data; });
}

Var sum_of_squares(const Var& a) {
  Output out = a.tape->output(1, 1, a.active());
  out.value(0) = entries(a).square().sum();
  return a.tape->record(out.var, [a, y = out.var] { adjoints(a) += 2 * *y.adjoint_data * entries(a); });
}

Var repeat_row(const Var& row, Index rows) {
  require_shapes(row.rows == 1, "repeat_row", row, {.rows = rows, .cols = row.cols});
  Output out = row.tape->output(rows, row.cols, row.active());
  for (Index j = 0; j < row.cols; ++j) out.value.col(j).setConstant(row.data[j]);
  return row.tape->record(out.var, [row, y = out.var] { row.adjoint() += y.adjoint().colwise().sum(); });
}

Var join_columns(const Var& left, const Var& right) {
  require_shapes(left.rows == right.rows, "join_columns", left, right);
  Output out = left.tape->output(left.rows, left.cols + right.cols, left.active() || right.active());
  entries(out).head(left.rows * left.cols) = entries(left);
  entries(out).tail(right.rows * right.cols) = entries(right);
  return left.tape->record(out.var, [left, right, y = out.var] {
    if (left.active()) adjoints(left) += adjoints(y).head(left.rows * left.cols);
    if (right.active()) adjoints(right) += adjoints(y).tail(right.rows * right.cols);
  });
}

Var slice(const Var& a, Index offset, Index rows, Index cols) {
  require_shapes(offset >= 0 && rows >= 0 && cols >= 0 && offset + rows * cols <= a.rows * a.cols, "slice", a,
                 {.rows = rows, .cols = cols});
  return {a.tape, a.data + offset, a.active() ? a.adjoint_data + offset : nullptr, rows, cols};
}

Var columns(const Var& a, Index first, Index count) { return slice(a, first * a.rows, a.rows, count); }

}  // namespace sdgle::autodiff
