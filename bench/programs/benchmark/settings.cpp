#include "bench/programs/benchmark/settings.hpp"

#include <fmt/format.h>
#include <omp.h>

#include <algorithm>
#include <boost/program_options.hpp>
#include <filesystem>
#include <iostream>

#include "bench/generators/generators.hpp"
#include "bench/harness/command_line.hpp"
#include "bench/programs/benchmark/solvers.hpp"

namespace krysdp::bench {
namespace {

namespace po = boost::program_options;

constexpr const char* kUsage = R"(usage: krysdp-bench PROBLEM... [options]

Runs each solver on each problem in a process of its own, checks the answers, and compares them.
A PROBLEM is an SDPA, CBF or MAT file, a folder of them, or one of these generated problems:
)";

void add_problems(const std::string& word, std::vector<std::string>& problems) {
  if (!std::filesystem::is_directory(word)) return problems.push_back(word);
  std::vector<std::string> files;
  for (const auto& entry : std::filesystem::directory_iterator(word)) {
    if (entry.is_regular_file() && problem_extension(entry.path().filename()) != std::string::npos) {
      files.push_back(entry.path());
    }
  }
  if (files.empty())
    throw UsageError("the folder " + word + " has no file with .dat, .sdplr, .cbf or .mat in its name");
  std::ranges::sort(files);
  problems.insert(problems.end(), files.begin(), files.end());
}

}  // namespace

std::size_t problem_extension(const std::string& name) {
  return std::min({name.find(".dat", 1), name.find(".cbf", 1), name.find(".mat", 1), name.find(".sdplr", 1)});
}

std::optional<Settings> parse_settings(int count, const char* const* words) {
  Settings settings;
  std::string solvers;
  bool peers = false;
  bool help = false;
  po::options_description described("Options", 100);
  auto add = described.add_options();
  add("solvers", po::value(&solvers)->default_value("inexact,exact")->value_name("LIST"),
      "csdp, sdpa, dsdp, scs, clarabel, or krysdp as [METHOD/]NEWTON[/VARIANT]...[@PROGRAM], such as kmm/pcg "
      "or "
      "auto@old/krysdp; the variants are adaptive, no-symmetry, compact (the solution's format), single (one "
      "thread) and "
      "twice (two default runs at once); speed-ups are those of the first");
  add("peers", po::bool_switch(&peers), "add every peer that is installed");
  add("tolerance",
      po::value(&settings.tolerance)
          ->default_value(settings.tolerance, fmt::format("{}", settings.tolerance))
          ->value_name("X"),
      "the accuracy asked of krysdp; a peer runs at its defaults, and with tighter ones if it misses");
  add("solver-time", po::bool_switch(&settings.solver_time),
      "time krysdp without its start, reading and writing, as SCS and Clarabel are timed");
  add("accept", po::value(&settings.accept)->value_name("X"),
      "the largest DIMACS error that counts as solved; default: the tolerance");
  add("time-limit",
      po::value(&settings.time_limit)->default_value(settings.time_limit)->value_name("SECONDS"),
      "for each run");
  add("repeats", po::value(&settings.repeats)->default_value(settings.repeats)->value_name("N"),
      "the median time is reported");
  add("threads", po::value(&settings.threads)->value_name("N"), "for every solver; default: all cores");
  add("csv", po::value(&settings.csv)->value_name("FILE"), "write the results as CSV");
  add("html", po::value(&settings.html)->value_name("FILE"), "write a report with pictures");
  add("plots", po::value(&settings.plots)->value_name("FOLDER"), "write the pictures as SVG files");
  add("keep", po::value(&settings.keep)->value_name("FOLDER"), "keep the solution files");
  add("write", po::value(&settings.write)->value_name("FOLDER"),
      "only write the problems, as sparse SDPA files or else as CBF");
  add("help,h", po::bool_switch(&help), "print this help");
  const std::vector<std::string> problems = parse_command_line(count, words, described);
  if (help) {
    std::cout << kUsage << kFamilies << '\n' << described;
    return std::nullopt;
  }
  if (problems.empty()) throw UsageError("name at least one problem");
  for (const std::string& word : problems) add_problems(word, settings.problems);
  for (const std::string& name : split(peers ? solvers + ',' + kPeers : solvers, ',')) {
    if (std::ranges::count(settings.solvers, name) == 0) settings.solvers.push_back(name);
  }
  if (settings.accept == 0) settings.accept = settings.tolerance;
  if (settings.threads == 0) settings.threads = omp_get_max_threads();
  if (!(settings.tolerance > 0 && settings.accept > 0 && settings.time_limit > 0) || settings.repeats < 1 ||
      settings.threads < 1) {
    throw UsageError("the tolerance, accepted error, time limit, repeats and threads must be positive");
  }
  return settings;
}

}  // namespace krysdp::bench
