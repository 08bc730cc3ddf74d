#include "simulation/driving/driver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace sdgle {
namespace {

// An engine prints the bias before it lays that moment's hill. Within this share of a frame, two times are one.
constexpr double kSameMoment = 0.005;

}  // namespace

Driver::Driver(const Space& space, std::shared_ptr<const Driving> driving, std::size_t frames, double dt, double kT,
               double energy_factor)
    : space_(space),
      driving_(std::move(driving)),
      dt_(dt),
      kT_(kT),
      energy_factor_(energy_factor),
      end_(driving_->start + dt * static_cast<double>(frames - 1)) {
  if (!driving_->deposits) return;
  const Deposits& record = *driving_->deposits;
  Space own;
  for (const std::size_t cv : record.cvs) own.push_back(space[cv]);
  if (record.is_opes()) {
    sum_.emplace<OpesKernels>(own, record);
  } else {
    sum_.emplace<HillGrid>(own, record);
    untempered_height_ = std::ranges::max(record.list, {}, &Deposit::height).height;
  }
  SplineGrid::Vector unused;
  floor_ = deposited(last_.data(), unused);
  count_ = std::ranges::lower_bound(record.list, driving_->until, {}, &Deposit::time) - record.list.begin();
  // Unless the bias had been frozen, it would have gone on growing.
  const double last = count_ > 0 ? record.list[count_ - 1].time : -HUGE_VAL;
  if (last >= std::min(end_ - 2 * record.pace, (driving_->start + end_) / 2))
    next_beyond_ = last + record.pace * (1 + std::max(0.0, std::floor((end_ - last) / record.pace)));
  lay_recorded(0);
}

void Driver::lay(const Deposit& deposit) {
  if (auto* const hills = std::get_if<HillGrid>(&sum_)) return hills->add(deposit);
  std::get<OpesKernels>(sum_).add(deposit);
}

void Driver::lay_recorded(double time) {
  const double now = driving_->start + origin_ + time - kSameMoment * dt_;
  while (next_ < count_ && driving_->deposits->list[next_].time < now) lay(driving_->deposits->list[next_++]);
}

// Another walker's stays where it was laid, but is tempered by this run's bias too.
void Driver::lay_own(Deposit deposit) {
  const Deposits& record = *driving_->deposits;
  if (deposit.walker == driving_->walker % record.walkers) std::ranges::copy(last_, deposit.centre.begin());
  for (std::size_t k = 0; k < record.lower.size(); ++k) {
    if (deposit.centre[k] < record.lower[k] || deposit.centre[k] > record.upper[k]) return;
  }
  SplineGrid::Vector centre;
  std::ranges::copy(deposit.centre, centre.begin());
  SplineGrid::Vector unused;
  const double bias = deposited(centre.data(), unused) / kT_;
  if (record.kind == Deposits::kOpes) {
    deposit.height *= std::exp(bias - deposit.log_weight);
  } else if (!record.is_opes() && std::isfinite(record.bias_factor)) {
    deposit.height = untempered_height_ * std::exp(-bias / (record.bias_factor - 1));
  }
  lay(deposit);
}

double Driver::deposited(const double* own_point, SplineGrid::Vector& gradient) const {
  const auto* const hills = std::get_if<HillGrid>(&sum_);
  const double value = hills != nullptr ? hills->evaluate(own_point, gradient)
                                        : std::get<OpesKernels>(sum_).evaluate(own_point, gradient);
  const double factor = hills != nullptr ? energy_factor_ : kT_;
  for (double& slope : gradient) slope *= factor;
  return factor * value;
}

double Driver::spring(double time, const double* point, double* gradient) const {
  const std::size_t m = space_.size();
  if (driving_->centres.empty()) return 0;
  const std::size_t last = driving_->centres.size() / m - 1;
  const double place = std::min((origin_ + time) / dt_, static_cast<double>(last));
  const auto frame = static_cast<std::size_t>(place);
  const double part = place - static_cast<double>(frame);
  double total = 0;
  for (std::size_t cv = 0, a = frame * m, b = std::min(frame + 1, last) * m; cv < m; ++cv, ++a, ++b) {
    const double centre =
        driving_->centres[a] + part * space_[cv].difference(driving_->centres[b], driving_->centres[a]);
    const double k = energy_factor_ * ((1 - part) * driving_->stiffnesses[a] + part * driving_->stiffnesses[b]);
    const double offset = space_[cv].difference(point[cv], centre);
    gradient[cv] += k * offset;
    total += k * offset * offset / 2;
  }
  return total;
}

double Driver::energy(double time, const double* point, double* gradient) {
  if (!driving_->deposits) return spring(time, point, gradient);
  const std::vector<std::size_t>& cvs = driving_->deposits->cvs;
  for (std::size_t k = 0; k < cvs.size(); ++k) last_[k] = point[cvs[k]];
  SplineGrid::Vector slopes;
  const double value = deposited(last_.data(), slopes);
  for (std::size_t k = 0; k < cvs.size(); ++k) gradient[cvs[k]] += slopes[k];
  return value + spring(time, point, gradient);
}

double Driver::as_recorded(double time, const double* point, double* gradient) {
  lay_recorded(time);
  return energy(time, point, gradient);
}

double Driver::as_its_own(double time, const double* point, double* gradient) {
  const double now = driving_->start + origin_ + time - kSameMoment * dt_;
  while (next_ < count_ && driving_->deposits->list[next_].time < now) lay_own(driving_->deposits->list[next_++]);
  for (; next_beyond_ < now; next_beyond_ += driving_->deposits->pace) {
    const std::size_t walkers = std::min<std::size_t>(driving_->deposits->walkers, count_);
    for (std::size_t index = count_ - walkers; index < count_; ++index) lay_own(driving_->deposits->list[index]);
  }
  return energy(time, point, gradient);
}

void Driver::begin_at(double time) {
  origin_ += time;
  lay_recorded(0);
}

}  // namespace sdgle
