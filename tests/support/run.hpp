// The parts of a run, set up by hand, and a run whose news are kept.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "core/engines/monitor.hpp"
#include "krysdp/krysdp.hpp"

namespace krysdp::test {

struct Presolved {
  Problem given;
  core::Context context;
  core::Presolve presolve{given, context};

  explicit Presolved(Problem problem, const Options& options = {})
      : given(std::move(problem)), context{options} {
    presolve.run_all(true);
  }
  Presolved(Problem problem, core::Finder step) : given(std::move(problem)), context{{}} {
    presolve.run({&step, 1});
  }
};

struct Modelled : Presolved {
  using Presolved::Presolved;
  std::optional<core::Equilibrated> none{};
  core::Referee referee{presolve, none, context};
  core::ScaledForm form{presolve.stage(), presolve.weights()};
  core::Monitor monitor{form, referee, context.options.tolerance};
};

struct Logged {
  std::vector<Progress> news;
  Result result;

  explicit Logged(const Problem& problem, Options options = {}) {
    options.on_progress = [this](const Progress& progress) { news.push_back(progress); };
    result = solve(problem, options);
  }

  /// How many decisions hold this text.
  [[nodiscard]] std::ptrdiff_t decided(const std::string& text) const {
    return std::ranges::count_if(news, [&](const Progress& progress) {
      return progress.decision && progress.message.find(text) != std::string::npos;
    });
  }
};

}  // namespace krysdp::test
