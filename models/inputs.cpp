#include "models/inputs.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <utility>

#include "core/error.hpp"
#include "nn/mlp.hpp"

namespace sdgle {
namespace {

// How far beyond ±1 an input can go.
constexpr double kInputOvershoot = 0.05;

autodiff::Index input_count(const Space& space) {
  return std::ssize(space) + std::count_if(space.begin(), space.end(), [](const Variable& v) { return v.periodic(); });
}

// `share_of(cv)` gives the points' places in that CV's range.
template <typename T, typename Shares>
InputsOf<T> encode_shares(autodiff::generic::Tape<T>& tape, const Space& space, autodiff::Index rows,
                          const Shares& share_of) {
  const auto m = std::ssize(space);
  auto values = tape.output(rows, input_count(space));
  auto slopes = tape.output(rows, input_count(space));
  auto owners = tape.output(input_count(space), m);
  owners.value.setZero();
  for (autodiff::Index cv = 0, input = 0; cv < m; ++cv) {
    const auto share = share_of(cv);
    const auto set = [&](const auto& value, const auto& slope) {
      using Column = std::remove_const_t<decltype(share)>;
      Column::Map(values.value.col(input).data(), rows) = value;
      Column::Map(slopes.value.col(input).data(), rows) = slope;
      owners.value(input++, cv) = 1;
    };
    if (space[cv].periodic()) {
      constexpr T kTurn = 2 * std::numbers::pi;
      const decltype(share) cosine = (kTurn * share).cos();
      const decltype(share) sine = (kTurn * share).sin();
      set(cosine, -kTurn * sine);
      set(sine, kTurn * cosine);
    } else {
      constexpr auto kOvershoot = static_cast<T>(kInputOvershoot);
      const decltype(share) inside = (2 * share - 1).max(-1).min(1);
      const decltype(share) beyond = ((2 * share - 1 - inside) / kOvershoot).tanh();
      set(inside + kOvershoot * beyond, 2 * (1 - beyond.square()));
    }
  }
  return {values.var, slopes.var, owners.var};
}

}  // namespace

Inputs encode(autodiff::Tape& tape, const Space& space, std::span<const double> points) {
  const auto m = std::ssize(space);
  const autodiff::Index rows = std::ssize(points) / m;
  return encode_shares(tape, space, rows, [&](autodiff::Index cv) -> Eigen::ArrayXd {
    return (Eigen::ArrayXd::Map(points.data() + cv, rows, Eigen::InnerStride<>(m)) - space[cv].lower) /
           space[cv].span();
  });
}

InputsOf<float> encode_lanes(const Space& space, const PointLanes* x) {
  thread_local autodiff::FloatTape tape;
  tape.clear();
  return encode_shares(tape, space, kPointsAtOnce, [x](autodiff::Index cv) { return x[cv]; });
}

autodiff::Matrix encoded(const Space& space, std::span<const double> points) {
  autodiff::Tape tape;
  return encode(tape, space, points).values.value();
}

Network make_network(const Space& space, std::vector<std::int64_t> hidden_and_output, std::uint64_t seed,
                     double first_gain, double last_gain) {
  hidden_and_output.insert(hidden_and_output.begin(), input_count(space));
  const nn::Mlp mlp(std::move(hidden_and_output));
  return {mlp.widths(), mlp.initial_weights(seed, first_gain, last_gain)};
}

void check_network(const Network& network, const Space& space, std::size_t outputs) {
  try {
    if (nn::Mlp(network.widths).weight_count() != network.weights.size() ||
        network.widths.front() != input_count(space) || network.widths.back() != static_cast<std::int64_t>(outputs)) {
      fail("a network has the wrong shape");
    }
  } catch (const std::invalid_argument& problem) {
    fail("{}", problem.what());
  }
  if (!std::all_of(network.weights.begin(), network.weights.end(), [](double w) { return std::isfinite(w); })) {
    fail("a network has a weight that is not finite");
  }
}

template <typename T>
autodiff::generic::Var<T> take_rows(autodiff::generic::Tape<T>& tape, const autodiff::Matrix& table,
                                    std::span<const std::size_t> chosen, autodiff::Index height) {
  auto out = tape.output(std::ssize(chosen) * height, table.cols());
  T* to = out.value.data();
  for (autodiff::Index column = 0; column < table.cols(); ++column) {
    const double* from = table.col(column).data();
    if (height == 1) {
      for (const std::size_t row : chosen) *to++ = static_cast<T>(from[row]);
      continue;
    }
    for (const std::size_t block : chosen) {
      const double* rows = from + block * height;
      // Each run is too short for the processor to see the next one coming.
      const double* next = rows + (column + 1 < table.cols() ? table.rows() : 0);
      for (autodiff::Index row = 0; row < height; row += 8) __builtin_prefetch(next + row);
#pragma omp simd
      for (autodiff::Index row = 0; row < height; ++row) to[row] = static_cast<T>(rows[row]);
      to += height;
    }
  }
  return out.var;
}

template autodiff::Var take_rows(autodiff::Tape&, const autodiff::Matrix&, std::span<const std::size_t>,
                                 autodiff::Index);
template autodiff::FloatVar take_rows(autodiff::FloatTape&, const autodiff::Matrix&, std::span<const std::size_t>,
                                      autodiff::Index);

Field taped_field(std::size_t variables, std::size_t values_per_point,
                  std::function<void(autodiff::Tape&, std::span<const double>, std::span<double>)> evaluate) {
  return [=, evaluate = std::move(evaluate)](std::span<const double> points, std::span<double> values) {
    constexpr std::size_t kPart = 128;
    const std::size_t total = points.size() / variables;
    if (points.size() % variables != 0 || values.size() != total * values_per_point) {
      fail("this field reads {} numbers a point and writes {}, not {} and {} in all", variables, values_per_point,
           points.size(), values.size());
    }
    thread_local autodiff::Tape tape;
    for (std::size_t first = 0; first < total; first += kPart) {
      const std::size_t count = std::min(kPart, total - first);
      tape.clear();
      evaluate(tape, points.subspan(first * variables, count * variables),
               values.subspan(first * values_per_point, count * values_per_point));
    }
  };
}

}  // namespace sdgle
