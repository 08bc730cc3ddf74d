#pragma once

#include <cstddef>
#include <new>
#include <type_traits>
#include <vector>

#include <Eigen/Core>

/// Reverse-mode differentiation over matrices. By convention a row is one example of a batch.
namespace sdgle::autodiff {

using Index = Eigen::Index;

/// All of it for T = double or float. A call without a namespace finds these by its arguments, so one generic lambda
/// serves both. The plain names of `autodiff` are those for double.
namespace generic {

template <typename T>
using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
template <typename T>
using MatrixView = Eigen::Map<Matrix<T>>;
template <typename T>
using ConstMatrixView = Eigen::Map<const Matrix<T>>;

template <typename T>
class Tape;

/// A column-major matrix on a tape. It is a cheap handle, valid until the tape is cleared.
template <typename T>
struct Var {
  Tape<T>* tape = nullptr;
  const T* data = nullptr;
  T* adjoint_data = nullptr;  ///< Null when the value depends on no variable.
  Index rows = 0;
  Index cols = 0;

  [[nodiscard]] bool active() const { return adjoint_data != nullptr; }
  [[nodiscard]] ConstMatrixView<T> value() const { return {data, rows, cols}; }
  /// After Tape::backward(), the derivative of the result with respect to this matrix.
  [[nodiscard]] MatrixView<T> adjoint() const { return {adjoint_data, rows, cols}; }
};

/// A new matrix on a tape, for its maker to fill in.
template <typename T>
struct Output {
  Var<T> var;
  MatrixView<T> value;
};

/// Records operations, then runs them backwards. Once it has grown to the size of a step, it allocates no more.
template <typename T>
class Tape {
 public:
  /// Forgets every operation and keeps the memory.
  void clear();

  /// A copy of `value` whose derivative is wanted.
  Var<T> variable(const Eigen::Ref<const Eigen::MatrixXd>& value);
  /// A copy of `value` whose derivative is not.
  Var<T> constant(const Eigen::Ref<const Eigen::MatrixXd>& value);
  /// A constant that must outlive its use, as it is copied only to change its precision.
  template <typename Number>
  Var<T> borrow(const Number* data, Index rows, Index cols) {
    if constexpr (std::is_same_v<Number, T>) {
      return {this, data, nullptr, rows, cols};
    } else {
      return constant(ConstMatrixView<Number>(data, rows, cols));
    }
  }
  Var<T> borrow(const Eigen::MatrixXd& value) { return borrow(value.data(), value.rows(), value.cols()); }
  Var<T> borrow(Eigen::MatrixXd&&) = delete;

  /// Uninitialised values and, when active, a zero adjoint.
  Output<T> output(Index rows, Index cols, bool active = false);
  /// Uninitialised memory that lasts until the tape is cleared.
  MatrixView<T> scratch(Index rows, Index cols);

  /// Keeps `pull_back`, which adds the adjoint of `result` to those of its inputs. Returns `result`.
  template <typename PullBack>
  Var<T> record(const Var<T>& result, const PullBack& pull_back) {
    static_assert(std::is_trivially_destructible_v<PullBack>, "capture handles and numbers only");
    if (result.active()) {
      steps_.push_back({new (allocate(sizeof(PullBack))) PullBack(pull_back),
                        [](const void* closure) { (*static_cast<const PullBack*>(closure))(); }});
    }
    return result;
  }

  /// Fills in the adjoints for a 1 × 1 result. Call it once for each recording.
  void backward(const Var<T>& result);

  /// The bytes held.
  [[nodiscard]] std::size_t capacity() const;

 private:
  struct alignas(64) Line {
    std::byte bytes[64];
  };
  struct Step {
    const void* closure;
    void (*run)(const void*);
  };

  void* allocate(std::size_t bytes);

  std::vector<std::vector<Line>> blocks_;
  std::size_t block_ = 0;
  std::size_t used_lines_ = 0;
  std::vector<Step> steps_;
};

[[noreturn]] void refuse_shapes(const char* operation, Index a_rows, Index a_cols, Index b_rows, Index b_cols);

/// Unless `holds`, throws std::invalid_argument naming the operation and both shapes.
template <typename T>
void require_shapes(bool holds, const char* operation, const Var<T>& a, const std::type_identity_t<Var<T>>& b) {
  if (!holds) refuse_shapes(operation, a.rows, a.cols, b.rows, b.cols);
}

}  // namespace generic

using Matrix = generic::Matrix<double>;
using MatrixView = generic::MatrixView<double>;
using ConstMatrixView = generic::ConstMatrixView<double>;
using Var = generic::Var<double>;
using Output = generic::Output<double>;
using Tape = generic::Tape<double>;
using FloatVar = generic::Var<float>;
using FloatTape = generic::Tape<float>;

inline void require_shapes(bool holds, const char* operation, const Var& a, const Var& b) {
  generic::require_shapes(holds, operation, a, b);
}

}  // namespace sdgle::autodiff
