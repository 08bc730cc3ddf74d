#include "simulation/measure/windows.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "core/parallel.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

double rough_middle(const Variable& variable, const Window& window, std::size_t cv) {
  if (!variable.periodic()) return window.runs[0]->q(cv)[0];
  const double turns = 2 * std::numbers::pi / variable.period;
  std::complex<double> direction;
  for (const Segment* run : window.runs) {
    for (std::size_t frame = 0; frame < run->frames; frame += 1 + window.frames / 4096)
      direction += std::polar(1.0, turns * run->q(cv)[frame]);
  }
  return std::arg(direction) / turns;
}

void measure_moments(const Space& space, Window& window) {
  const auto m = std::ssize(space);
  for (const Segment* run : window.runs) window.frames += run->frames;
  for (Eigen::Index cv = 0; cv < m; ++cv) window.mean.push_back(rough_middle(space[cv], window, cv));
  Eigen::VectorXd shift = Eigen::VectorXd::Zero(m);
  Eigen::VectorXd offset(m);
  window.covariance.setZero(m, m);
  for (const Segment* run : window.runs) {
    for (std::size_t frame = 0; frame < run->frames; ++frame) {
      for (Eigen::Index cv = 0; cv < m; ++cv) offset[cv] = space[cv].difference(run->q(cv)[frame], window.mean[cv]);
      shift += offset;
      window.covariance.noalias() += offset * offset.transpose();
    }
  }
  shift /= static_cast<double>(window.frames);
  window.covariance = window.covariance / static_cast<double>(window.frames) - shift * shift.transpose();
  for (Eigen::Index cv = 0; cv < m; ++cv) {
    window.mean[cv] = space[cv].wrap(window.mean[cv] + shift[cv]);
    window.covariance(cv, cv) = std::max(window.covariance(cv, cv), std::pow(1e-7 * space[cv].span(), 2) + 1e-300);
  }
}

}  // namespace

std::vector<Window> windows_of(const Trajectories& data) {
  std::vector<Window> windows;
  for (const std::vector<const Segment*>& runs : by_bias(data)) windows.push_back({runs[0]->bias, runs});
  parallel_for(windows.size(), [&](std::size_t index) { measure_moments(data.space, windows[index]); });
  return windows;
}

bool mostly_restrained(const Trajectories& data) {
  std::size_t held = 0;
  for (const Segment& segment : data.segments) held += segment.bias && segment.bias->has_spring() ? segment.frames : 0;
  return 2 * held > data.frames();
}

double overlap(const Space& space, const Window& a, const Window& b) {
  double product = 1;
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    if ((a.is_spring() && !a.restrains(cv)) || (b.is_spring() && !b.restrains(cv))) continue;
    const double variances = a.covariance(cv, cv) + b.covariance(cv, cv);
    product *= std::sqrt(2 * a.deviation(cv) * b.deviation(cv) / variances) *
               std::exp(-std::pow(space[cv].difference(a.mean[cv], b.mean[cv]), 2) / (4 * variances));
  }
  return product;
}

Relaxation relaxation_of(const Space& space, const Window& window, std::size_t cv, std::span<const std::size_t> lags) {
  constexpr std::size_t kBlocks = 16;
  std::vector<std::vector<float>> offsets;
  for (const Segment* run : window.runs) {
    std::vector<float>& series = offsets.emplace_back(run->frames);
    std::ranges::transform(run->q(cv), series.begin(),
                           [&](float q) { return static_cast<float>(space[cv].difference(q, window.mean[cv])); });
  }
  Relaxation found;
  for (const std::size_t lag : lags) {
    Eigen::ArrayXd products = Eigen::ArrayXd::Zero(kBlocks);
    Eigen::ArrayXd squares = products;
    std::size_t passed = 0;
    for (const std::vector<float>& x : offsets) {
      for (std::size_t frame = 0; frame + lag < x.size(); ++frame) {
        const std::size_t block = (passed + frame) * kBlocks / window.frames;
        products[block] += x[frame] * x[frame + lag];
        squares[block] += (x[frame] * x[frame] + x[frame + lag] * x[frame + lag]) / 2;
      }
      passed += x.size();
    }
    found.values.push_back(products.sum() / squares.sum());
    found.errors.push_back(
        std::sqrt((products - found.values.back() * squares).square().sum() * kBlocks / (kBlocks - 1)) / squares.sum());
  }
  return found;
}

}  // namespace sdgle
