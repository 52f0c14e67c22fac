#include "bench/programs/benchmark/solvers.hpp"

#include <fmt/format.h>

#include <future>
#include <nlohmann/json.hpp>

#include "bench/harness/command_line.hpp"

namespace krysdp::bench {
namespace {

// Time to write the best point after the limit.
constexpr double kGrace = 20;

class Krysdp final : public Solver {
 public:
  explicit Krysdp(const std::string& name)
      : program_(std::filesystem::read_symlink("/proc/self/exe").replace_filename("krysdp")) {
    const std::size_t at = name.find('@');
    if (at != std::string::npos) program_ = std::filesystem::absolute(name.substr(at + 1));
    std::vector<std::string> parts = split(name.substr(0, at), '/');
    while (!parts.empty() && take_variant(parts.back())) parts.pop_back();
    if (parts.empty() || parts.size() > 2)
      throw UsageError(
          "a solver is a peer or "
          "[METHOD/]NEWTON[/adaptive][/no-symmetry][/compact][/single][/twice][@PROGRAM]");
    if (parts.size() == 2) options_.push_back(fmt::format("--method={}", to_string(parse_method(parts[0]))));
    options_.push_back(fmt::format("--newton={}", to_string(parse_newton(parts.back()))));
  }

  [[nodiscard]] std::string missing() const override {
    return std::filesystem::exists(program_) ? "" : "put krysdp at " + program_;
  }

  [[nodiscard]] bool reads_frames() const override { return true; }

  [[nodiscard]] Measurement run(const Task& task) const override {
    const bool conic = std::filesystem::exists(task.folder / kConicFile);
    std::vector<std::string> words{program_,
                                   conic                           ? kConicFile
                                   : task.problem.frames().empty() ? kProblemFile
                                                                   : kFramedFile,
                                   kSolutionFile,
                                   "--quiet",
                                   "--json=report.json",
                                   fmt::format("--tolerance={}", task.tolerance),
                                   fmt::format("--time-limit={}", task.time_limit)};
    if (!twice_) words.push_back(fmt::format("--threads={}", single_ ? 1 : task.threads));
    words.insert(words.end(), options_.begin(), options_.end());
    if (compact_ || conic)
      words.emplace_back(compact_ ? "--solution-format=compact" : "--solution-format=csdp");
    std::filesystem::remove(task.folder / "report.json");
    // Two runs write the same files, each of which is renamed into place whole.
    std::future<Measurement> twin;
    if (twice_) twin = std::async(std::launch::async, [&] { return measure_command(task, words, kGrace); });
    Measurement result = measure_command(task, words, kGrace);
    if (twice_) result.seconds = std::max(result.seconds, twin.get().seconds);
    if (result.status == fmt::format("exit_{}", kExitMemory)) result.status = "out_of_memory";
    const auto report = nlohmann::json::parse(file_text(task.folder / "report.json"), nullptr, false);
    if (report.is_discarded()) return result;
    if (task.solver_time) result.seconds = report["seconds"];
    result.way = report.value("engine", "path_following");
    if (result.way == "path_following") result.way = report["formed_schur_matrix"] ? "factor" : "matrix-free";
    result.status = report["status"];
    result.peak_bytes = report["peak_memory_bytes"];
    result.splitting_steps = report["splitting_steps"];
    const auto number = [](const nlohmann::json& value) {
      return value.is_number() ? value.get<double>() : NAN;
    };
    for (const auto& record : report["iterations"]) {
      Iteration& iteration = result.history.emplace_back();
      iteration.number = ++result.iterations;
      iteration.gap = number(record["gap"]);
      iteration.eta = number(record["eta"]);
      iteration.residual = number(record["residual"]);
      iteration.krylov_steps = record["krylov_steps"];
      result.krylov_steps += iteration.krylov_steps;
    }
    return result;
  }

 private:
  bool take_variant(const std::string& word) {
    if (word == "adaptive") {
      options_.emplace_back("--adaptive-theta");
    } else if (word == "no-symmetry") {
      options_.emplace_back("--no-symmetry");
    } else if (word == "compact") {
      compact_ = true;
    } else if (word == "single") {
      single_ = true;
    } else if (word == "twice") {
      twice_ = true;
    } else {
      return false;
    }
    return true;
  }

  bool single_ = false, twice_ = false;  // one thread; two runs at once, with the default choice of threads
  bool compact_ = false;
  std::string program_;
  std::vector<std::string> options_;
};

}  // namespace

Measurement measure_command(const Task& task, std::vector<std::string> words, double grace) {
  const Finished finished =
      run_command({std::move(words), task.folder, task.time_limit + grace, task.threads});
  Measurement result;
  result.seconds = finished.seconds;
  result.peak_bytes = finished.peak_bytes;
  result.status = finished.timed_out ? "time_limit" : "crashed";
  if (finished.exit_code)
    result.status = finished.exit_code == 0 ? "finished" : fmt::format("exit_{}", *finished.exit_code);
  return result;
}

std::unique_ptr<Solver> make_solver(const std::string& name) {
  if (auto peer = make_peer(name)) return peer;
  return std::make_unique<Krysdp>(name);
}

}  // namespace krysdp::bench
