#include <array>
#include <chrono>

#include "bench/kernels/kernels.hpp"
#include "cli/command.hpp"
#include "core/atomic_file.hpp"
#include "core/limits.hpp"
#include "core/linear_algebra.hpp"
#include "files/headers.hpp"

namespace sdgle::bench {

void Setting::leave(std::string_view name, const Eigen::MatrixXd& table) const {
  const RowMajorMatrix rows = table;
  std::string bytes =
      npy_header(sizeof(double), {static_cast<std::size_t>(rows.rows()), static_cast<std::size_t>(rows.cols())});
  bytes.append(reinterpret_cast<const char*>(rows.data()), rows.size() * sizeof(double));
  write_atomically(folder / (std::string(name) + ".npy"), bytes);
}

void Setting::leave(std::string_view name, const std::vector<double>& values) const {
  leave(name, matrix_at(values.data(), 1, values.size()));
}

void Setting::time(double units, const std::function<void()>& work) {
  work();
  for (int repeat = 0; repeat < 5; ++repeat) {
    const auto start = std::chrono::steady_clock::now();
    work();
    result["seconds"].push_back(std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() /
                                units);
  }
}

// Independent multiply-adds on 12 of the widest registers. A unit is one operation on a float.
void time_peak(Setting& setting) {
  constexpr int kSteps = 20'000'000;
  volatile float factor = 0.5F;
  setting.time(2.0 * kSteps * 12 * EIGEN_MAX_ALIGN_BYTES / sizeof(float), [&] {
    using Vector = float __attribute__((vector_size(EIGEN_MAX_ALIGN_BYTES)));
    const float half = factor;
    Vector a{}, b = a + 1, c = a + 2, d = a + 3, e = a + 4, f = a + 5, g = a + 6, h = a + 7, i = a + 8, j = a + 9,
                k = a + 10, l = a + 11;
    const auto advance = [half](auto&... values) __attribute__((always_inline)) {
      ((values = values * half + half), ...);
    };
    for (int step = 0; step < kSteps; ++step) advance(a, b, c, d, e, f, g, h, i, j, k, l);
    factor = (a + b + c + d + e + f + g + h + i + j + k + l)[0] / 24;
  });
}

}  // namespace sdgle::bench

int main(int argc, char** argv) {
  using namespace sdgle;
  const std::vector<std::string_view> names{"peak",        "force",        "response", "encoder",
                                            "bead-spring", "correlations", "many"};
  const std::array kernels{bench::time_peak,          bench::time_force_step,  bench::time_response_step,
                           bench::time_encoder_step,  bench::time_bead_spring, bench::time_correlations,
                           bench::time_many_variables};
  std::size_t chosen = 0;
  bench::Setting setting;
  Command program{"time-kernel", "Times one kernel for bench/compare.py, and prints JSON"};
  program.add("kernel", "KERNEL", "", [&](const std::string& value) { chosen = parse_choice(value, names); }).required =
      true;
  program.add("folder", "DIR", "For the kernel's inputs and result", set_path(setting.folder)).required = true;
  program.add("--model", "MODEL", "Whose run gives a memory loss its data", set_path(setting.model));
  program.add("--variables", "M", "For many", set_count(setting.variables, 1, limits::kVariables));
  add_threads_and_quiet(program);
  program.run = [&] {
    kernels.at(chosen)(setting);
    print_result(setting.result.text());
  };
  return run_program(program, {}, argc, argv);
}
