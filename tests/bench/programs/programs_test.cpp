// The two programs, run as a user runs them.
#include <doctest/doctest.h>

#include <algorithm>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "bench/harness/command_line.hpp"
#include "bench/harness/process.hpp"
#include "tests/support/problems.hpp"

namespace krysdp::test {
namespace {

struct Desk {
  bench::TemporaryFolder folder;

  Desk() { bench::write_text(folder / "p", kSampleText); }

  int run(const char* program, std::vector<std::string> words) const {
    words.insert(words.begin(), program);
    return bench::run_command({words, folder.path(), 120, 1}).exit_code.value_or(-1);
  }
  [[nodiscard]] int krysdp(const std::vector<std::string>& words) const { return run(KRYSDP_PROGRAM, words); }
  [[nodiscard]] int benchmark(const std::vector<std::string>& words) const {
    return run(KRYSDP_BENCH_PROGRAM, words);
  }
  /// The script has the program as $0.
  [[nodiscard]] int shell(const std::string& script) const {
    return run("sh", {"-c", script, KRYSDP_PROGRAM});
  }
  [[nodiscard]] std::string text(const std::string& name = "output.log") const {
    return bench::file_text(folder / name);
  }
  [[nodiscard]] bool says(const std::string& part, const std::string& name = "output.log") const {
    return text(name).find(part) != std::string::npos;
  }
};

}  // namespace

TEST_CASE_FIXTURE(
    Desk, "the solution of a CBF file is in its own variables, or is a MAT file, and either is a start") {
  bench::write_text(folder / "c",
                    "VER\n1\nOBJSENSE\nMIN\nVAR\n2 1\nQ 2\nCON\n1 1\nL= 1\nOBJACOORD\n1\n0 1\nACOORD\n1\n0 1 "
                    "1\nBCOORD\n1\n0 -2\n");
  REQUIRE(krysdp({"c", "s"}) == 0);
  CHECK(std::stod(text("s").substr(text("s").find("VAR 1 ") + 6)) == doctest::Approx(2));
  REQUIRE(shell("gzip <c | $0 - s.mat s") == 0);
  CHECK(says(" 0 iterations"));
  CHECK(text("s.mat").starts_with("MATLAB"));
  CHECK(shell("gzip <s.mat | $0 c /dev/null -") == 0);
  CHECK(says(" 0 iterations"));
  CHECK(benchmark({"c", "thetacone:12:20:1"}) == 0);
  CHECK(says("inexact solves 2 of 2"));
}

TEST_CASE_FIXTURE(Desk, "more digits and proved bounds reach the summary, the report and the solution file") {
#ifdef KRYSDP_HAS_MPFR
  REQUIRE(krysdp({"p", "s", "--digits", "30", "--certify", "--json", "r"}) == 0);
  CHECK(says("dual objective: 8.00000000000000000000000000000"));
  CHECK(says("proved lower:   7.9999999999999999999999999999"));
  CHECK(says(R"("upper": "8.0000000000000000000000000000)", "r"));
  REQUIRE(krysdp({"p", "/dev/null", "s", "--digits", "30"}) == 0);
  CHECK(says(" 0 iterations"));
  REQUIRE(krysdp({"p", "--certify", "--json", "r"}) == 0);
  CHECK(says(R"("lower": "7.9999)", "r"));
  CHECK(krysdp({"p", "s.mat", "--digits", "30"}) == bench::kExitUsage);
#else
  CHECK(krysdp({"p", "--certify"}) == bench::kExitUsage);
  CHECK(says("MPFR"));
#endif
}

TEST_CASE_FIXTURE(Desk, "under the name csdp it reads param.csdp and prints what wrappers parse") {
  std::filesystem::create_symlink(KRYSDP_PROGRAM, folder / "csdp");
  CHECK(shell("./csdp") == bench::kExitUsage);
  CHECK(shell("./csdp absent 2>/dev/null") == bench::kExitProblem);
  CHECK(says("absent: cannot open"));
  REQUIRE(shell("./csdp p s") == 0);
  CHECK(text().starts_with("CSDP 6.2.0\n"));
  for (const char* line :
       {"\nIter:  0 Ap: ",
        "\nSuccess: SDP solved\nPrimal objective value: 8.0000000e+00 \nDual objective value: ",
        " \nRelative primal infeasibility: ", " \nXZ Relative Gap: ", " \nDIMACS error measures: "})
    CHECK(says(line));
  CHECK(measure_errors(parse(kSampleText), read_solution(folder / "s", parse(kSampleText))).worst() <= 1e-8);

  bench::write_text(folder / "param.csdp", "# comment\n MaxIter = 2.7 steps\nfastmode=1\ncolour=3\n");
  CHECK(shell("./csdp p /dev/null") == 4);
  CHECK((says("colour") && !says("fastmode") && says("Iter:  2") && !says("Iter:  3")));
  CHECK(says("Maximum iterations reached. \nFailure: return code is 4 \n"));
  bench::write_text(folder / "param.csdp", "printlevel=0\n");
  CHECK((shell("./csdp p") == 0 && text().empty()));

  std::filesystem::remove(folder / "param.csdp");
  bench::write_text(folder / "p", "1\n1\n1\n-1\n1 1 1 1 1\n");
  CHECK(shell("./csdp p") == 1);
  CHECK(says("Success: SDP is primal infeasible\nCertificate of primal infeasibility: a'*y=-1.00000e+00, "));
}

TEST_CASE_FIXTURE(Desk,
                  "as csdp it judges a stopped run by each tolerance, and reads and writes as CSDP does") {
  std::filesystem::create_symlink(KRYSDP_PROGRAM, folder / "csdp");
  // A spare cost, and a zero that repeats an entry.
  bench::write_text(folder / "p", "1\n1\n2\n1 7\n0 1 1 2 1\n0 1 1 2 0\n1 1 1 1 1\n1 1 2 2 1\n");
  bench::write_text(folder / "start",
                    "3\n1 1 1 1 3\n1 1 2 2 3\n1 1 1 2 -1\n1 1 2 1 -1\n2 1 1 1 0.5\n2 1 2 2 0.5\n");
  REQUIRE(shell("./csdp p s start") == 0);
  CHECK(shell("tr ' ' '\\n' <s | grep '[.]' | grep -v -E '^-?[0-9][.][0-9]{18}e[-+][0-9]+$'") == 1);
  CHECK(says("e-01", "s"));
  // Two steps leave the point feasible, with a gap between 1e-4 and 1e-1.
  for (const auto& [gap, code] : {std::pair{"1e-1", 0}, {"1e-4", 3}, {"1e-8", 4}}) {
    bench::write_text(folder / "param.csdp", std::string("maxiter=2\nobjtol=") + gap);
    CHECK(shell("./csdp p /dev/null start") == code);
  }
}

TEST_CASE_FIXTURE(Desk, "krysdp writes a solution and a report with every promised field") {
  const std::string name = "a \"name\"\\\n\xFF.dat";
  std::filesystem::rename(folder / "p", folder / name);
  REQUIRE(krysdp({name, "s", "--json", "r", "--newton", "cr"}) == 0);
  CHECK(says("DIMACS errors"));
  CHECK(measure_errors(parse(kSampleText), read_solution(folder / "s", parse(kSampleText))).worst() <= 1e-7);
  const auto report = nlohmann::json::parse(text("r"));
  CHECK(report.at("problem") == "a \"name\"\\\n\uFFFD.dat");
  CHECK(report.at("status") == "optimal");
  CHECK(report.at("objective").get<double>() == doctest::Approx(kSampleOptimum));
  CHECK(report.at("dual_objective").get<double>() == doctest::Approx(kSampleOptimum));
  CHECK(report.at("dimacs").size() == 6);
  CHECK(report.at("seconds") > 0);
  CHECK(report.at("peak_memory_bytes") > 1 << 20);
  CHECK(report.at("formed_schur_matrix") == false);
  CHECK((report.at("estimated_slack") == false && report.at("symmetry").is_null()));
  CHECK(report.at("engine") == "path_following");
  CHECK(report.at("largest_dense_order") <= 3);
  CHECK(report.at("phases").at("newton_solve") > 0);
  const auto& step = report.at("iterations").at(0);
  CHECK(step.at("newton") == "cr");
  CHECK(step.at("residual").get<double>() <= step.at("eta").get<double>() * step.at("gap").get<double>());
  CHECK(step.at("krylov_steps") > 0);
  CHECK(step.at("seconds") > 0);
}

TEST_CASE_FIXTURE(Desk, "a report on standard output follows what the shell has written there") {
  REQUIRE(shell("{ echo before; \"$0\" p --quiet --json /dev/stdout; echo after; } > out") == 0);
  CHECK(text("out").starts_with("before\n{"));
  CHECK(text("out").ends_with("}\nafter\n"));
  CHECK(says("\"warnings\"", "out"));
}

TEST_CASE_FIXTURE(Desk, "under tight limits a run is solved or refused, and never hangs") {
  write_problem(folder / "wide", bench::lovasz_theta(200, 300, 1));
  const std::string run = " timeout -s KILL 100 \"$0\" wide --threads 2 --max-iterations 2";
  CHECK(shell("OMP_NUM_THREADS=2 OMP_THREAD_LIMIT=1" + run) == 4);
  CHECK(shell("OMP_NUM_THREADS=2 OMP_DYNAMIC=true" + run) == 4);
#ifndef __SANITIZE_ADDRESS__  // which maps terabytes
  for (const char* limit : {"-v 400000", "-v 250000", "-d 330000", "-d 100000"}) {
    const int code = shell(std::string("ulimit ") + limit + "; OMP_NUM_THREADS=2" + run);
    CHECK((code == 4 || code == bench::kExitMemory));
  }
#endif
}

TEST_CASE_FIXTURE(Desk, "the benchmark passes SIGTERM to its solver") {
  bench::write_text(
      folder / "slow",
      "#!/bin/sh\ntrap 'touch \"$0.told\"; kill $!; exit' TERM\nsleep 60 &\ntouch \"$0.began\"\nwait\n");
  REQUIRE(shell("chmod +x slow; " KRYSDP_BENCH_PROGRAM " p --solvers auto@slow & "
                "until [ -e slow.began ]; do sleep 0.05; done; kill $!; wait") == 0);
  CHECK(std::filesystem::exists(folder / "slow.told"));
}

TEST_CASE_FIXTURE(Desk, "the benchmark runs krysdp's variants") {
  REQUIRE(benchmark({"bandtheta:30:3:1", "--solvers", "auto/twice,auto/compact/single", "--csv", "c"}) == 0);
  CHECK(says("auto/twice,optimal", "c"));
  CHECK(says("auto/compact/single,optimal", "c"));
}

TEST_CASE_FIXTURE(Desk, "krysdp has CSDP's exit codes") {
  bench::write_text(folder / "primal", "1\n1\n-1\n-1\n1 1 1 1 1\n");
  bench::write_text(folder / "dual", "0\n1\n-1\n0 1 1 1 1\n");
  const std::vector<std::pair<int, std::vector<std::string>>> cases{{0, {"--help"}},
                                                                    {0, {"p", "/dev/null"}},
                                                                    {1, {"primal"}},
                                                                    {2, {"dual"}},
                                                                    {4, {"p", "--max-iterations", "1"}},
                                                                    {10, {"p", "--time-limit", "0"}},
                                                                    {200, {}},
                                                                    {200, {"p", "--newton", "none"}},
                                                                    {200, {"p", "--tolerance", "-1"}},
                                                                    {200, {"p", "./p"}},
                                                                    {200, {"p", "s", "--json", "s"}},
                                                                    {201, {"missing"}},
                                                                    {202, {"p", "s", "dual"}},
                                                                    {204, {"p", "no/folder"}},
                                                                    {204, {"p", "."}},
                                                                    {204, {"p", "/dev/full"}},
                                                                    {205, {"p", "--memory-limit", "0.001"}}};
  for (const auto& [code, words] : cases) CHECK(krysdp(words) == code);
  CHECK(text("p") == kSampleText);
  CHECK(krysdp({"p", "no/folder"}) == 204);
  CHECK_FALSE(says("iter"));
  CHECK(shell("\"$0\" - --quiet < p") == 0);
  CHECK(text().empty());
}

TEST_CASE_FIXTURE(Desk, "a signal makes krysdp write its best point, from which it goes on") {
  write_problem(folder / "slow", bench::lovasz_theta(60, 300, 1));
  for (const std::string signal : {"INT", "TERM"}) {
    CHECK(shell("rm -f log; \"$0\" slow s --method full-nt > log & until grep -qs '^ *3 ' log; do sleep "
                "0.05; done; kill -" +
                signal + " $!; wait $!") == 10);
    CHECK(says("interrupted", "log"));
    CHECK(krysdp({"slow", "s", "s"}) == 0);
  }
}

TEST_CASE_FIXTURE(Desk, "krysdp-bench compares solvers, and keeps names as text") {
  std::filesystem::create_directory(folder / "set");
  std::filesystem::copy_file(folder / "p", folder / "set/=<b>\"x\",y.dat-s");
  REQUIRE(benchmark({"set", "theta:20:60:1", "--solvers", "inexact,exact,kmm/pcg", "--repeats", "2", "--csv",
                     "c", "--html", "h"}) == 0);
  CHECK(says("kmm/pcg solves 2 of 2"));
  CHECK(std::ranges::count(text("c"), '\n') == 7);
  CHECK(says(R"("'=<b>""x"",y",3,4,exact,optimal,true)", "c"));
  CHECK(says("=&#60;b&#62;", "h"));
  CHECK_FALSE(says("<b>", "h"));
  CHECK(says("Krylov steps</", "h"));
}

TEST_CASE_FIXTURE(Desk, "krysdp-bench runs another krysdp as a peer") {
  bench::write_text(folder / "other",
                    "#!/bin/sh\ntouch " + folder / "ran" + "\nexec " KRYSDP_PROGRAM " \"$@\"\n");
  std::filesystem::permissions(folder / "other", std::filesystem::perms::owner_all);
  REQUIRE(benchmark({"p", "--solvers", "auto,exact@other,auto@missing"}) == 0);
  CHECK(says("exact@other solves 1 of 1"));
  CHECK(says("auto@missing is not installed"));
  CHECK(std::filesystem::exists(folder / "ran"));
}

TEST_CASE_FIXTURE(Desk, "krysdp-bench writes generated problems, and survives a bad one") {
  REQUIRE(benchmark({"completion:6:2:20:3", "--write", "out"}) == 0);
  CHECK(read_problem(folder / "out/completion-6-2-20-3.dat-s") == bench::matrix_completion(6, 2, 20, 3));
  CHECK(benchmark({"missing", "p"}) == 201);
  CHECK(says("exact solves 1 of 1"));
  for (const char* words : {"theta:3:4:1", "theta:3:x:1", "theta:3", "planted:1:1:1:1", "cube:1:1:1"}) {
    CHECK_THROWS_AS(bench::generate(words), bench::UsageError);
  }
  CHECK(bench::generate("maxcut:9:9:1") != bench::generate("maxcut:9:9:2"));
}

TEST_CASE_FIXTURE(Desk, "a process that overruns its limit is stopped") {
  const bench::Finished finished = bench::run_command({{"sleep", "100"}, folder.path(), 0.05});
  CHECK(finished.timed_out);
  CHECK_FALSE(finished.exit_code);
}

}  // namespace krysdp::test
