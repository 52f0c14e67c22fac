// CSDP, SDPA, DSDP, SCS and Clarabel.
#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <sstream>

#include "bench/harness/command_line.hpp"
#include "bench/programs/benchmark/solvers.hpp"
#include "core/io/formats.hpp"
#include "core/presolve/regrouping.hpp"
#include "peer_script.hpp"

namespace krysdp::bench {
namespace {

bool starts(const std::vector<std::string>& words, bool must_succeed = false) {
  const TemporaryFolder folder;
  const Finished finished = run_command({words, folder.path()});
  return must_succeed ? finished.exit_code == 0 : finished.exit_code.has_value();
}

// The number after the last `key` in a text, or zero.
double number_after(const std::string& text, const std::string& key) {
  const std::size_t at = text.rfind(key);
  return at == std::string::npos ? 0 : std::strtod(text.c_str() + at + key.size(), nullptr);
}

std::int64_t count_after(const std::string& text, const std::string& key) {
  return std::llround(number_after(text, key));
}

// One that reads SDPA files, and so has no other kinds of block.
class SdpaPeer : public Solver {
  [[nodiscard]] bool can_tighten() const final { return true; }
  [[nodiscard]] Measurement run(const Task& task) const final {
    if (core::is_semidefinite_program(task.problem)) return solve(task);
    Measurement result;
    result.status = "unsupported";
    return result;
  }
  [[nodiscard]] virtual Measurement solve(const Task& task) const = 0;
};

class Csdp final : public SdpaPeer {
  [[nodiscard]] std::string missing() const override {
    return starts({"csdp"}) ? "" : "apt-get install coinor-csdp";
  }

  [[nodiscard]] Measurement solve(const Task& task) const override {
    write_text(task.folder / "param.csdp",
               fmt::format("axtol={0}\natytol={0}\nobjtol={0}\n", 1e-8 * task.tightening));
    Measurement result = measure_command(task, {"csdp", kProblemFile, kSolutionFile});
    result.iterations = count_after(file_text(task.folder / "output.log"), "Iter:");
    if (result.status == "exit_1") result.status = to_string(Status::primal_infeasible);
    if (result.status == "exit_2") result.status = to_string(Status::dual_infeasible);
    return result;
  }
};

class Sdpa final : public SdpaPeer {
  [[nodiscard]] std::string missing() const override {
    return starts({"sdpa"}) ? "" : "apt-get install sdpa";
  }

  [[nodiscard]] Measurement solve(const Task& task) const override {
    // SDPA's defaults, but for wider bounds on the objective, and all digits in the output.
    std::string parameters;
    for (const std::string& value :
         split(fmt::format("100 {0} 1e2 2 -1e15 1e15 0.1 0.2 0.9 {0} {1} {1} {1} {1}", 1e-7 * task.tightening,
                           "%+.16e"),
               ' ')) {
      parameters += value + " value\n";  // it skips a line unless something follows the value
    }
    write_text(task.folder / "param.sdpa", parameters);
    std::filesystem::remove(task.folder / "sdpa.out");
    Measurement result = measure_command(task, {"sdpa", "-ds", kProblemFile, "-o", "sdpa.out", "-p",
                                                "param.sdpa", "-numThreads", std::to_string(task.threads)});
    std::string text = file_text(task.folder / "sdpa.out");
    result.iterations = count_after(text, " Iteration =");
    convert(task, text);
    return result;
  }

  // SDPA prints y, S and X densely, as xVec, xMat and yMat.
  static void convert(const Task& task, std::string& text) {
    std::ranges::replace_if(
        text, [](char c) { return c == '{' || c == '}' || c == ','; }, ' ');
    const std::size_t y = text.find("xVec =");
    const std::size_t s = text.find("xMat =");
    const std::size_t x = text.find("yMat =");
    if (std::max({y, s, x}) == std::string::npos) return;
    char* next = nullptr;
    const auto read = [&](std::int64_t count) {
      std::vector<double> values(count);
      for (double& value : values) value = std::strtod(next, &next);
      return values;
    };
    const auto read_blocks = [&](std::size_t start) {
      next = &text[start + 6];
      std::vector<std::vector<double>> blocks;
      for (const auto [kind, order] : task.problem.blocks()) {
        const std::int64_t n = order;
        std::vector<double>& block = blocks.emplace_back(read(kind == BlockKind::diagonal ? n : n * n));
        for (std::int64_t k = n; k < std::ssize(block); ++k) block[k] = block[std::min(k, k % n * n + k / n)];
      }
      return blocks;
    };
    next = &text[y + 6];
    const Solution solution{read(std::ssize(task.problem.rhs())), read_blocks(x), read_blocks(s)};
    try {
      write_solution(task.folder / kSolutionFile, task.problem, solution);
    } catch (const InvalidData&) {
      return;  // it printed NaN, which is no answer
    }
  }
};

class Dsdp final : public SdpaPeer {
  [[nodiscard]] std::string missing() const override {
    return starts({"dsdp5"}) ? "" : "apt-get install dsdp";
  }

  // Its solution file is right only if there is one diagonal block at most, and that comes last.
  static core::Regrouping diagonal_last(const Problem& problem) {
    core::Regrouping regrouping(problem);
    std::vector<core::Place> scalars;
    for (std::int32_t b = 0; b < std::ssize(problem.blocks()); ++b) {
      const BlockShape& shape = problem.blocks()[b];
      const bool matrix = core::is_matrix(shape) && shape.order > 1;
      std::vector<core::Place> rows;
      for (std::int32_t i = 0; i < shape.order; ++i) (matrix ? rows : scalars).push_back({b, i});
      if (matrix) regrouping.add_block(shape.kind, std::move(rows));
    }
    if (!scalars.empty()) regrouping.add_block(BlockKind::diagonal, std::move(scalars));
    return regrouping;
  }

  [[nodiscard]] Measurement solve(const Task& task) const override {
    const core::Regrouping regrouping = diagonal_last(task.problem);
    std::vector<Entry> entries;
    for (const Entry& entry : task.problem.entries()) entries.push_back(regrouping.locate(entry).value());
    const Problem ordered =
        core::ProblemAccess::make(regrouping.blocks(), task.problem.rhs(), std::move(entries));
    core::write_sdpa(task.folder / "ordered.dat-s", ordered);
    std::vector<std::string> words{"dsdp5", "ordered.dat-s", "-save", kSolutionFile};
    if (task.tightening < 1)
      words.insert(words.end(), {"-gaptol", fmt::format("{}", 1e-6 * task.tightening)});
    Measurement result = measure_command(task, words);
    result.iterations = count_after(file_text(task.folder / "output.log"), "Factor Newton Eq.");
    try {
      CompactSolution point = read_compact_solution(task.folder / kSolutionFile, ordered);
      point = {std::move(point.y), regrouping.expand(std::move(point.x)),
               regrouping.expand(std::move(point.s))};
      write_compact_solution(task.folder / kSolutionFile, task.problem, point);
    } catch (const ReadError&) {
      std::filesystem::remove(task.folder / kSolutionFile);
    }
    return result;
  }
};

// Its time is that of the solver alone in one attempt, without Python's start and the reading of the file.
class PythonPeer final : public Solver {
 public:
  explicit PythonPeer(std::string name) : name_(std::move(name)) {}

 private:
  std::string name_;

  [[nodiscard]] std::string missing() const override {
    return starts({"python3", "-c", "import scipy, " + name_}, true)
               ? ""
               : "python3 -m pip install " + name_ + " (in a virtual environment)";
  }

  [[nodiscard]] Measurement run(const Task& task) const override {
    const double grace = 60 + 7 * task.time_limit;  // for the attempts that do not count
    std::string kinds;
    for (const BlockShape& shape : task.problem.blocks())
      kinds += fmt::format("{} {}\n", static_cast<int>(shape.kind), shape.exponent);
    write_text(task.folder / "kinds", kinds);
    write_text(task.folder / "run_peer.py", kPeerScript);
    Measurement result = measure_command(
        task,
        {"python3", "run_peer.py", name_, kProblemFile, "kinds", kSolutionFile,
         fmt::format("{}", task.accept), fmt::format("{}", task.time_limit), std::to_string(task.threads)},
        grace);
    if (result.status != "finished") return result;
    const std::string log = file_text(task.folder / "output.log");
    result.seconds = number_after(log, "seconds");
    result.iterations = count_after(log, "iterations");
    if (result.seconds >= task.time_limit) result.status = to_string(Status::time_limit);
    return result;
  }
};

}  // namespace

std::unique_ptr<Solver> make_peer(const std::string& name) {
  if (name == "csdp") return std::make_unique<Csdp>();
  if (name == "sdpa") return std::make_unique<Sdpa>();
  if (name == "dsdp") return std::make_unique<Dsdp>();
  if (name == "scs" || name == "clarabel") return std::make_unique<PythonPeer>(name);
  return nullptr;
}

}  // namespace krysdp::bench
