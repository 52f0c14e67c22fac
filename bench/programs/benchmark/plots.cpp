#include "bench/programs/benchmark/plots.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <optional>

#include "bench/harness/command_line.hpp"
#include "bench/harness/process.hpp"

namespace krysdp::bench {
namespace {

// Okabe and Ito's colours, which stay apart for colour-blind readers.
constexpr std::array kColours{"#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"};
constexpr std::array kMarks{7, 5, 9, 13, 11, 15, 3};

struct Series {
  std::string title;  // a solver's name or fixed text: no file name ever reaches gnuplot
  std::size_t style;
  std::vector<std::pair<double, double>> points{};
};

// Empty if there is nothing to draw.
std::string panel(const std::string& settings, const std::string& kind, const std::vector<Series>& all) {
  std::string command;
  std::string data;
  for (const auto& [title, style, points] : all) {
    if (points.empty()) continue;
    command += fmt::format(
        "{} '-' with {} lw 2 lc rgb '{}' {} title '{}'", command.empty() ? "plot" : ",", kind,
        kColours[style % kColours.size()],
        kind == "linespoints" ? fmt::format("pt {} ps 0.6", kMarks[style % kMarks.size()]) : "", title);
    for (const auto& [x, y] : points) data += fmt::format("{} {}\n", x, y);
    data += "e\n";
  }
  if (command.empty()) return "";
  return "reset\nset grid lc rgb '#cccccc'\nset border 3\nset tics nomirror\nset key top left Left "
         "reverse\n" +
         settings + '\n' + command + '\n' + data;
}

std::string render(const std::vector<std::string>& panels) {
  if (std::ranges::count(panels, "") > 0) return "";
  std::string script = fmt::format(
      "set terminal svg size 920,380 font 'sans-serif,13' noenhanced background 'white'\n"
      "set output 'plot.svg'\nset multiplot layout 1,{}\n",
      panels.size());
  for (const std::string& text : panels) script += text;
  const TemporaryFolder folder;
  write_text(folder / "plot.gp", script + "unset multiplot\n");
  const bool drawn = run_command({{"gnuplot", "plot.gp"}, folder.path()}).exit_code == 0;
  const std::string svg = file_text(folder / "plot.svg");
  if (!drawn || svg.find("<svg") == std::string::npos) {
    throw WriteError("gnuplot failed: " + file_text(folder / "output.log"));
  }
  return svg.substr(svg.find("<svg"));
}

// The m from which inexact stays ahead of exact, interpolated on the logarithmic axes.
std::optional<double> crossover(const Results& results, const std::vector<ProblemResults>& by_size) {
  const auto index = [&](const char* name) {
    return std::ranges::find(results.solvers, name) - results.solvers.begin();
  };
  if (std::max(index("exact"), index("inexact")) == std::ssize(results.solvers)) return std::nullopt;
  std::optional<double> found;
  std::optional<std::pair<double, double>> behind;
  for (const ProblemResults& problem : by_size) {
    const Measurement& exact = problem.runs[index("exact")];
    const Measurement& inexact = problem.runs[index("inexact")];
    if (!exact.solved || !inexact.solved || problem.constraints == 0) continue;
    const double size = std::log(problem.constraints);
    const double lead = std::log(exact.seconds / inexact.seconds);
    if (lead <= 0) {
      behind = {size, lead};
      found.reset();
    } else if (behind && !found) {
      found = std::exp(behind->first + (size - behind->first) * behind->second / (behind->second - lead));
    }
  }
  return found;
}

Plot growth(const Results& results) {
  std::vector<ProblemResults> by_size = results.problems;
  std::ranges::stable_sort(by_size, {}, &ProblemResults::constraints);
  std::vector<Series> times;
  std::vector<Series> memories;
  for (std::size_t k = 0; k < results.solvers.size(); ++k) {
    times.push_back({results.solvers[k], k});
    memories.push_back(times.back());
    for (const ProblemResults& problem : by_size) {
      const Measurement& run = problem.runs[k];
      if (!run.solved || problem.constraints == 0) continue;
      times.back().points.emplace_back(problem.constraints, run.seconds);
      if (run.peak_bytes > 0)
        memories.back().points.emplace_back(problem.constraints, run.peak_bytes / (1 << 20));
    }
  }
  const std::string axes = "set logscale xy\nset xlabel 'constraints m'\n";
  std::string caption = "Time and peak memory as m grows. Runs that missed the accuracy are left out.";
  std::string mark;
  if (const std::optional<double> m = crossover(results, by_size)) {
    mark = fmt::format(
        "set arrow from {0}, graph 0 to {0}, graph 0.6 nohead dt 2\n"
        "set label 'crossover' at {0}, graph 0.64 center\n",
        *m);
    caption += fmt::format(" Inexact is faster than exact from about m = {:.0f}.", *m);
  }
  return {"growth", caption,
          render({panel(axes + mark + "set ylabel 'seconds'", "linespoints", times),
                  panel(axes + "set ylabel 'peak memory (MiB)'", "linespoints", memories)})};
}

// Dolan and Moré (2002).
Plot profile(const Results& results) {
  std::vector<std::vector<double>> ratios(results.solvers.size());
  double widest = 2;
  for (const ProblemResults& problem : results.problems) {
    double best = HUGE_VAL;
    for (const Measurement& run : problem.runs) best = run.solved ? std::min(best, run.seconds) : best;
    for (std::size_t k = 0; k < ratios.size(); ++k) {
      if (!problem.runs[k].solved) continue;
      ratios[k].push_back(problem.runs[k].seconds / best);
      widest = std::max(widest, 1.5 * ratios[k].back());
    }
  }
  std::vector<Series> curves;
  for (std::size_t k = 0; k < ratios.size(); ++k) {
    std::ranges::sort(ratios[k]);
    curves.push_back({results.solvers[k], k, {{1, 0}}});
    double share = 0;
    for (const double ratio : ratios[k]) {
      share += 100 / static_cast<double>(results.problems.size());
      curves.back().points.emplace_back(ratio, share);
    }
    curves.back().points.emplace_back(widest, share);
  }
  return {"profile",
          "Performance profile: the share of the problems that each solver solves within a factor of the "
          "fastest.",
          render({panel(
              fmt::format("set logscale x 2\nset xrange [1:{}]\nset yrange [0:102]\nset key outside right\n"
                          "set xlabel 'factor of the fastest time'\nset ylabel 'problems solved (%)'",
                          widest),
              "steps", curves)})};
}

Plot history(const Results& results, const ProblemResults& problem, std::size_t solver) {
  std::vector<Series> sizes{{"gap X•S", 0}, {"bound η X•S", 1}, {"residual ‖r‖", 2}};
  Series steps{"", 0};
  for (const Iteration& record : problem.runs[solver].history) {
    const std::array values{record.gap, record.eta * record.gap, record.residual};
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (values[k] > 0) sizes[k].points.emplace_back(record.number, values[k]);
    }
    steps.points.emplace_back(record.number, record.krylov_steps);
  }
  return {
      "history",
      fmt::format("One run, {} on {}: each residual stays below its bound.", results.solvers[solver],
                  problem.name),
      render({panel("set logscale y\nset format y '%.0e'\nset key top right\nset xlabel 'iteration'\n"
                    "set ylabel 'on the scaled problem'",
                    "linespoints", sizes),
              panel("set yrange [0:*]\nset style fill solid 0.6\nset boxwidth 0.7\nset xlabel 'iteration'\n"
                    "set ylabel 'Krylov steps'",
                    "boxes", {steps})})};
}

}  // namespace

void require_gnuplot() {
  const TemporaryFolder folder;
  if (run_command({{"gnuplot", "--version"}, folder.path()}).exit_code != 0) {
    throw UsageError("pictures need gnuplot: apt-get install gnuplot-nox");
  }
}

std::vector<Plot> draw_plots(const Results& results) {
  std::vector<Plot> plots{growth(results), profile(results)};
  const ProblemResults* largest = nullptr;
  std::size_t solver = 0;
  for (const ProblemResults& problem : results.problems) {
    for (std::size_t k = 0; k < problem.runs.size(); ++k) {
      const bool matrix_free =
          problem.runs[k].krylov_steps > 0 && results.solvers[k].find("inexact") != std::string::npos;
      if (!matrix_free || (largest != nullptr && problem.constraints <= largest->constraints)) continue;
      largest = &problem;
      solver = k;
    }
  }
  if (largest != nullptr) plots.push_back(history(results, *largest, solver));
  std::erase_if(plots, [](const Plot& plot) { return plot.svg.empty(); });
  return plots;
}

}  // namespace krysdp::bench
