// The parts of a run, set up by hand, and a run whose news are kept.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "core/judge/monitor.hpp"
#include "core/schedule/run.hpp"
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
  Presolved(Problem problem, core::Finder step) : given(std::move(problem)), context{Options{}} {
    presolve.run({&step, 1});
  }
};

struct Modelled : Presolved {
  using Presolved::Presolved;
  core::Judge judge{presolve, context};
  core::ScaledForm form{presolve.stage(), presolve.weights()};
  core::Monitor monitor{form, judge, context.options.tolerance};
};

struct Logged {
  std::vector<Progress> news;
  Result result;

  explicit Logged(const Problem& problem, Options options = {}) {
    options.on_progress = [this](const Progress& progress) { news.push_back(progress); };
    result = solve(problem, options);
  }

  /// With the scheduler's numbers changed. The result has the status, the point, the errors and the record of
  /// the work.
  Logged(const Problem& problem, Options options, const core::Policy& policy) {
    options.on_progress = [this](const Progress& progress) { news.push_back(progress); };
    core::Context context{options};
    const core::Verdict verdict = core::run(problem, std::nullopt, context, policy);
    result = context.result;
    result.solution = core::expanded(problem, verdict.point);
    std::tie(result.status, result.errors, result.engine) =
        std::tie(verdict.status, verdict.errors, verdict.engine);
  }

  /// How many decisions hold this text.
  [[nodiscard]] std::ptrdiff_t decided(const std::string& text) const {
    return std::ranges::count_if(news, [&](const Progress& progress) {
      return progress.decision && progress.message.find(text) != std::string::npos;
    });
  }
};

}  // namespace krysdp::test
