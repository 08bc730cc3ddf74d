#include "fit/biases/driven.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include <fmt/format.h>

#include "fit/biases/guessed_hills.hpp"
#include "fit/tuning.hpp"
#include "simulation/driving/driver.hpp"
#include "simulation/driving/replay.hpp"

namespace sdgle {
namespace {

// The rebuilt energy beside the printed one, in kT.
struct Mismatch {
  double rms = 0;
  double factor = 1;  // on the rebuilt one, that would fit best
  double rest = 0;    // the rms with that factor
  const Segment* run = nullptr;
};

Mismatch mismatch_of(const Segment& run, double energy_factor, double kT) {
  const std::vector<float>& values = run.bias->driving->printed;
  const auto frames = static_cast<Eigen::Index>(std::min(run.frames, values.size()));
  if (frames == 0) return {};
  const Eigen::ArrayXd printed = Eigen::ArrayXf::Map(values.data(), frames).cast<double>() * energy_factor / kT;
  const Eigen::ArrayXd rebuilt =
      Eigen::ArrayXf::Map(&run.felt[run.felt.size() - run.frames], frames).cast<double>() / kT;
  const double factor = (printed * rebuilt).sum() / (rebuilt.square().sum() + 1e-300);
  return {std::sqrt((printed - rebuilt).square().mean()), factor,
          std::sqrt((printed - factor * rebuilt).square().mean()), &run};
}

template <typename Change>
void change_bias(Segment& run, const Change& change) {
  Bias bias = *run.bias;
  change(bias);
  run.bias = std::make_shared<Bias>(std::move(bias));
}

// Returns each run's mismatch, the worst first.
std::vector<Mismatch> give_drivers(Trajectories& data, const EnergyScale& scale, std::vector<std::string>& doubts) {
  std::map<std::string, double> factors;
  for (Segment& run : data.segments) {
    if (!run.bias || !run.bias->driving) continue;
    const std::string unit = run.bias->driving->unit;
    if (!factors.contains(unit)) factors[unit] = scale.factor_from(unit, "the bias", doubts);
    change_bias(run, [&](Bias& bias) {
      bias.driver = std::make_shared<Driver>(data.space, bias.driving, run.frames, data.dt, scale.kT, factors[unit]);
    });
  }
  record_felt_biases(data);
  std::vector<Mismatch> found;
  for (const Segment& run : data.segments) {
    if (run.bias && run.bias->driving) found.push_back(mismatch_of(run, factors[run.bias->driving->unit], scale.kT));
  }
  std::ranges::stable_sort(found, std::greater(), &Mismatch::rms);
  return found;
}

void name_mismatch(const Mismatch& worst, BiasSurvey& survey) {
  if (worst.rms < tuning::kRebuiltBiasMiss) return;
  const Bias& bias = *worst.run->bias;
  const Deposits* const record = bias.driving->deposits.get();
  const std::string cause =
      worst.rest < worst.rms / 4
          ? fmt::format("The printed one is {:.3g} times as large: check {}", worst.factor,
                        record != nullptr && record->is_opes() ? "the temperature" : "the units of the energy")
      : record != nullptr ? "Check that the files are of one run and in the same order, and that no hills are missing"
                          : "Check that the column is the energy of this restraint alone";
  (worst.rms < tuning::kToleratedBiasMiss ? survey.doubts : survey.obstacles)
      .push_back(fmt::format("{}: the bias that is rebuilt from {} differs from the printed {} by {:.2g} kT (rms). {}",
                             bias.name, record != nullptr ? record->file : "its restraint", bias.driving->printed_name,
                             worst.rms, cause));
}

bool lacks_hills(const Segment& run) { return run.bias && run.bias->driving && run.bias->driving->hills_are_missing; }

// Where that fails, an energy that was named is left to be learnt as a steady one.
void rebuild_missing_hills(Trajectories& data, const EnergyScale& scale, BiasSurvey& survey) {
  const Segment& first = *std::ranges::find_if(data.segments, lacks_hills);
  const std::string name = first.bias->driving->printed_name;
  const std::string file = first.bias->name;
  std::vector<std::string> unheeded;
  const HillRule rule =
      guess_hill_rule(data, scale.kT / scale.factor_from(first.bias->driving->unit, "the bias", unheeded));
  Trajectories tried = data;
  for (Segment& run : tried.segments) {
    if (!lacks_hills(run) || rule.cvs.empty()) continue;
    change_bias(run, [&](Bias& bias) {
      bias.driving = with_hills_by(rule, data, run);
      bias.printed = {};
      bias.printed_times.clear();
    });
  }
  const double miss = rule.cvs.empty() ? HUGE_VAL : give_drivers(tried, scale, unheeded)[0].rms;
  if (miss < tuning::kRebuiltBiasMiss) {
    data = std::move(tried);
    survey.notes.push_back(fmt::format("no hills were given, but {} reproduce {} to {:.2g} kT, and are used",
                                       rule.text(data), name, miss));
    return;
  }
  std::map<std::string, SharedBias> steady;  // the runs of a file share one
  for (Segment& run : data.segments) {
    if (!lacks_hills(run)) continue;
    if (run.bias->is_known()) {
      return survey.obstacles.push_back(
          fmt::format("{}: the bias {} grows, and its hills cannot be rebuilt from the frames: give its HILLS or "
                      "KERNELS as --hills. "
                      "If those are lost, name it in --bias-column, and --skip to where it is steady",
                      file, name));
    }
    change_bias(run, [](Bias& bias) { bias.driving = nullptr; });
    run.bias = steady.try_emplace(run.bias->name, run.bias).first->second;
  }
}

}  // namespace

void settle_driving(Trajectories& data, const EnergyScale& scale, BiasSurvey& survey) {
  for (const Segment& run : data.segments) {
    if (run.bias && run.bias->driving && !run.bias->driving->unknown.empty())
      return survey.obstacles.push_back(run.bias->driving->unknown);
  }
  if (scale.kT == 0) return;
  if (std::ranges::any_of(data.segments, lacks_hills)) rebuild_missing_hills(data, scale, survey);
  if (!data.driven() || !survey.obstacles.empty()) return;
  if (data.space.size() > kMostDrivenVariables) {
    return survey.obstacles.push_back(
        fmt::format("runs whose bias changes in time take at most {} CVs, not {}: choose with --columns",
                    kMostDrivenVariables, data.space.size()));
  }
  const Mismatch worst = give_drivers(data, scale, survey.doubts)[0];
  name_mismatch(worst, survey);
  if (worst.run != nullptr && worst.rms < tuning::kRebuiltBiasMiss)
    survey.notes.push_back(fmt::format("the rebuilt bias is within {:.2g} kT (rms) of the printed {}", worst.rms,
                                       worst.run->bias->driving->printed_name));
}

}  // namespace sdgle
