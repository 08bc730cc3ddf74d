#include "fit/statistics/fluctuations.hpp"

#include "core/linear_algebra.hpp"
#include "fit/statistics/anchors.hpp"
#include "fit/tuning.hpp"
#include "models/free_energy.hpp"

namespace sdgle {

bool contradicts(double factor) { return !(factor < tuning::kContradiction && factor * tuning::kContradiction > 1); }

// In any local equilibrium under α U + V, in kT, ⟨∂U (α ∂U + ∂V)⟩ = ⟨∂²U⟩ along each CV. That is linear in V, so the
// roughness of a learnt bias does not shift α.
double fluctuation_ratio(const Trajectories& data, const Model& model) {
  constexpr double kShift = 1e-3;  // of a span
  constexpr double kErrors = 10;   // three, if one frame in ten is independent
  const std::size_t m = data.space.size();
  std::vector<double> points;
  const Eigen::MatrixXd with_bias = sampled_gradients(data, model, points);
  const auto slopes_along = [&](std::size_t cv, double shift) -> Eigen::ArrayXd {
    std::vector<double> moved = points;
    for (std::size_t e = cv; e < moved.size(); e += m) moved[e] += shift;
    std::vector<double> values(with_bias.rows() * (1 + m));
    free_energy_field(model.free_energy, model.space, 1)(moved, values);
    return model.space[cv].span() * matrix_at(values.data(), with_bias.rows(), 1 + m).col(1 + cv);
  };
  double squares = 0;
  double curvatures = 0;
  Eigen::ArrayXd pulls = Eigen::ArrayXd::Zero(with_bias.rows());
  for (std::size_t cv = 0; cv < m; ++cv) {
    const double span = model.space[cv].span();
    const Eigen::ArrayXd slopes = slopes_along(cv, 0);
    squares += slopes.square().sum();
    curvatures += (slopes_along(cv, kShift * span) - slopes).sum() / kShift;
    pulls += slopes * (span * with_bias.col(cv).array() - slopes);
  }
  // A free energy that is flat to within a kT or so says nothing, nor does one that the noise of a spring drowns.
  const double floor = tuning::kFlatEnergy * static_cast<double>(with_bias.rows()) + kErrors * pulls.matrix().norm();
  return (curvatures - pulls.sum() + floor) / (squares + floor);
}

Eigen::MatrixXd sampled_gradients(const Trajectories& data, const Model& model, std::vector<double>& points,
                                  std::size_t shifted, double shift) {
  constexpr std::size_t kSample = 4096;
  const std::size_t m = model.space.size();
  std::vector<const Bias*> biases;
  const Segment sample = sample_frames(data, kSample, &biases);
  points.resize(sample.frames * m);
  for (std::size_t e = 0; e < points.size(); ++e) points[e] = sample.q(e % m)[e / m] + (e % m == shifted ? shift : 0);
  std::vector<double> values(sample.frames * (1 + m));
  free_energy_field(model.free_energy, model.space, 1)(points, values);
  Eigen::MatrixXd gradients = matrix_at(values.data(), sample.frames, 1 + m).rightCols(m);
  for (std::size_t point = 0; point < sample.frames; ++point) {
    if (biases[point] == nullptr) continue;
    Eigen::VectorXd pull = Eigen::VectorXd::Zero(m);
    biases[point]->add_gradient(model.space, std::span(points).subspan(point * m, m), {pull.data(), m});
    gradients.row(point) += pull / model.kT;
  }
  return gradients;
}

}  // namespace sdgle
