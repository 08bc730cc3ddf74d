#include "autodiff/operations.hpp"

#include <complex>
#include <random>

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "autodiff/complex.hpp"
#include "autodiff/row_sums.hpp"
#include "autodiff/small_matrices.hpp"
#include "tests/support/gradient_check.hpp"

namespace sdgle::autodiff {
namespace {

std::vector<double> random_entries(Index count, unsigned seed) {
  std::mt19937 generator(seed);
  std::vector<double> values(count);
  for (double& value : values) value = static_cast<double>(generator()) * 0x1p-31 - 1;
  return values;
}

struct Shape {
  Index rows;
  Index cols;
};

// Checks an operation of two matrices through a random weighting of its result.
void check_operation(Shape a, Shape b, const std::function<Var(const Var&, const Var&)>& operation) {
  testing::expect_gradient_matches(
      [&](const Var& both) {
        const Var result = operation(slice(both, 0, a.rows, a.cols), slice(both, a.rows * a.cols, b.rows, b.cols));
        const std::vector<double> weights = random_entries(result.rows * result.cols, 2);
        return sum(result * both.tape->constant(ConstMatrixView(weights.data(), result.rows, result.cols)));
      },
      random_entries(a.rows * a.cols + b.rows * b.cols, 1));
}

void check_unary(Shape a, const std::function<Var(const Var&)>& operation) {
  check_operation(a, {0, 0}, [&](const Var& x, const Var&) { return operation(x); });
}

Var plus_diagonal(const Var& a, Index size, double amount) {
  Matrix shift = Matrix::Zero(a.rows, a.cols);
  for (Index i = 0; i < size; ++i) shift.col(i * (size + 1)).setConstant(amount);
  return a + a.tape->constant(shift);
}

TEST(Gradients, EntryByEntry) {
  check_operation({5, 3}, {5, 3}, [](const Var& a, const Var& b) { return a + b; });
  check_operation({5, 3}, {5, 3}, [](const Var& a, const Var& b) { return a - b; });
  check_operation({5, 3}, {5, 3}, [](const Var& a, const Var& b) { return a * b; });
  check_operation({5, 3}, {5, 3}, through_tanh);
  check_unary({5, 3}, [](const Var& a) { return -2.5 * a; });
  check_unary({5, 3}, [](const Var& a) { return a * a; });
  check_unary({5, 3}, [](const Var& a) { return exp(a); });
  check_unary({5, 3}, [](const Var& a) { return tanh(a); });
}

TEST(Gradients, ProductsSumsAndViews) {
  check_operation({5, 3}, {3, 4}, matmul);
  check_operation({5, 3}, {4, 3}, matmul_transposed);
  check_operation({5, 3}, {4, 4},
                  [](const Var& x, const Var& w) { return affine(x, slice(w, 0, 3, 4), slice(w, 12, 1, 4)); });
  check_operation({5, 3}, {4, 4}, [](const Var& x, const Var& w) {
    const Var y = tanh_of_affine(x, slice(w, 0, 3, 4), slice(w, 12, 1, 4));
    return y * y;
  });
  check_operation({5, 3}, {3, 2}, [](const Var& rows, const Var& shared) {
    return sum_over_rows(rows, shared, [](Index index, const Var& row, const Var& weights) {
      return static_cast<double>(index + 1) * sum_of_squares(matmul(row, weights));
    });
  });
  check_operation({5, 3}, {5, 2}, join_columns);
  check_unary({5, 3}, sum);
  check_unary({5, 3}, sum_of_squares);
  check_unary({1, 3}, [](const Var& a) { return repeat_row(a, 4); });
  check_unary({5, 3}, [](const Var& a) { return columns(a, 1, 2); });
}

TEST(Gradients, SmallMatrices) {
  check_operation({9, 6}, {9, 12}, [](const Var& a, const Var& b) { return batch_product(a, b, 3); });
  check_operation({9, 6}, {9, 12}, [](const Var& a, const Var& b) { return batch_product_transposed(a, b, 3); });
  check_operation({35, 6}, {35, 15}, [](const Var& a, const Var& b) { return batch_product(a, b, 3); });
  check_unary({9, 6}, [](const Var& a) { return batch_product_transposed(a, a, 3); });
  check_unary({9, 6}, [](const Var& a) { return batch_transpose(a, 2); });
  check_unary({9, 9}, [](const Var& a) { return stable_matrix(a, 3, 0.1); });
  check_operation({3, 8}, {15, 4}, apply_to_groups);
  check_unary({15, 3}, [](const Var& a) { return gram_of_groups(a, 3); });
}

TEST(Gradients, ComplexMatrices) {
  check_operation({6, 10}, {6, 2}, [](const Var& numerators, const Var& denominators) {
    Matrix points(11, 2);
    for (Index f = 0; f < 11; ++f) points.row(f) << 2, 0.3 * static_cast<double>(f);
    return rational_sums(numerators, denominators, numerators.tape->constant(points), 2);
  });
  for (const Index size : {1, 2, 3}) {
    const Shape shape{9, 2 * size * size};
    check_operation(shape, shape,
                    [=](const Var& a, const Var& b) { return complex_solve(plus_diagonal(a, size, 5), b, size); });
    check_operation(shape, {2 * shape.rows, 4 * size},
                    [=](const Var& a, const Var& b) { return complex_transposed_product(a, b, size); });
  }
}

TEST(Values, MatchArithmeticDoneByHand) {
  Tape tape;
  const auto row = [&](std::vector<double> values) {
    return tape.constant(ConstMatrixView(values.data(), 1, std::ssize(values)));
  };
  const auto expect = [](const Var& actual, const std::vector<double>& expected) {
    EXPECT_THAT(std::vector(actual.data, actual.data + actual.rows * actual.cols),
                ::testing::Pointwise(::testing::DoubleNear(1e-12), expected));
  };
  expect(tanh(row({-800, 0.5, 800})), {-1, std::tanh(0.5), 1});
  expect(tanh_of_affine(row({2}), row({0.5, -1}), row({0.25, 3})), {std::tanh(1.25), std::tanh(1.0)});
  expect(sum_over_rows(tape.constant(Matrix::Constant(3, 2, 2)), row({1, 4}),
                       [](Index, const Var& own, const Var& shared) { return sum(own * shared); }),
         {30});
  expect(batch_product(row({1, 2, 3, 4}), row({5, 6, 7, 8}), 2), {19, 22, 43, 50});
  expect(batch_product_transposed(row({1, 2, 3, 4}), row({5, 6, 7, 8}), 2), {17, 23, 39, 53});
  expect(batch_transpose(row({1, 2, 3, 4, 5, 6}), 2), {1, 4, 2, 5, 3, 6});
  expect(stable_matrix(row({1, 5, 2, 3}), 2, 0.5), {-1.5, 3, -7, -13.5});
  expect(apply_to_groups(row({1, 2, 3, 4}), row({5, 6})), {17, 39});
  expect(gram_of_groups(row({2, 3}), 1), {4, 6, 6, 9});
  const std::complex<double> s(1, 2);
  const std::complex<double> ratio = (3.0 * s + 4.0) / (s * s + 5.0 * s + 6.0);
  expect(rational_sums(row({3, 4}), row({5, 6}), row({1, 2}), 1), {ratio.real(), ratio.imag()});
  // [[2, i], [i, 1]] has the determinant 3.
  expect(complex_solve(row({2, 0, 0, 1, 0, 1, 1, 0}), row({3, 0, 0, 3, 0, 0, 0, 0}), 2), {1, 0, 0, 2, 0, -1, -1, 0});
  // [[1, i], [0, 2]]ᵀ [i, 1]ᵀ = [i, 1]ᵀ
  expect(complex_transposed_product(row({1, 0, 0, 2, 0, 1, 0, 0}), row({0, 1, 1, 0}), 2), {0, 1, 1, 0});
}

TEST(Values, TanhIsExactToRounding) {
  Tape tape;
  const Matrix x = Eigen::ArrayXd::LinSpaced(20'001, -3, 3).cube().matrix();
  const Matrix known = x.unaryExpr([](double one) { return std::tanh(one); });
  EXPECT_LT((tanh(tape.constant(x)).value() - known).cwiseAbs().maxCoeff(), 1e-15);
  EXPECT_TRUE(std::isnan(*tanh(tape.constant(Matrix::Constant(1, 1, NAN))).data));
}

TEST(Values, ProductsMatchEigensForEveryShapeOfTile) {
  for (const Index rows : {1, 6, 63, 100}) {
    const std::vector<double> entries = random_entries(rows * 13 + 13 * 11, 3);
    const ConstMatrixView a(entries.data(), rows, 13);
    const ConstMatrixView b(entries.data() + a.size(), 13, 11);
    const Matrix known = a.lazyProduct(b);
    Tape tape;
    EXPECT_TRUE(matmul(tape.constant(a), tape.constant(b)).value().isApprox(known));
    EXPECT_TRUE(matmul_transposed(tape.constant(a), tape.constant(Matrix(b.transpose()))).value().isApprox(known));
  }
}

TEST(Tape, ReusesItsMemoryFromStepToStep) {
  Tape tape;
  const auto step = [&] {
    tape.clear();
    const Var x = tape.variable(Matrix::Ones(300, 200));
    const Var loss = sum_of_squares(tanh(x) * x);
    tape.backward(loss);
    return std::pair(loss.data, tape.capacity());
  };
  const auto first = step();
  EXPECT_EQ(step(), first);
}

TEST(Tape, AShapeErrorNamesTheOperationAndBothShapes) {
  Tape tape;
  const Var a = tape.constant(Matrix::Zero(2, 3));
  EXPECT_THAT([&] { matmul(a, a); },
              ::testing::ThrowsMessage<std::invalid_argument>(::testing::HasSubstr("matmul: the shapes 2x3 and 2x3")));
  EXPECT_THROW(tape.backward(a), std::invalid_argument);
}

}  // namespace
}  // namespace sdgle::autodiff
