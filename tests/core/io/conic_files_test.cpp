// CBF and MAT files, and answers in their own variables.
#include <doctest/doctest.h>
#include <matio.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <csignal>
#include <ctime>

#include "bench/harness/process.hpp"
#include "bench/harness/trial.hpp"
#include "tests/support/conic.hpp"
#include "tests/support/problems.hpp"

namespace krysdp::test {
namespace {

using doctest::Approx;
using doctest::Contains;

// Maximise 10 + x₀ − x₁ − tr X, with [1 x₀; x₀ 4] ⪰ 0, x₁ ≥ ‖(3, x₂ + 6)‖, −2 ≤ x₂ ≤ 0 and 2 X₁₀ = 2.
// So x = (2, 5, −2), X is all ones, and the optimum is 5.
constexpr const char* kModel =
    "# a comment\nVER\n4\n\nOBJSENSE\nMAX\n\nPSDVAR\n1\n2\n\nVAR\n4 3\nF 2\nL- 1\nL= 1\n\nPSDCON\n1\n2\n\n"
    "CON\n6 4\nQ 3\nL+ 1\nL= 1\nF 1\n\nOBJFCOORD\n2\n0 0 0 -1\n0 1 1 -1\n\nOBJACOORD\n3\n0 1\n1 -1\n3 "
    "7\n\nOBJBCOORD\n10\n\n"
    "FCOORD\n1\n4 0 1 0 1\n\nACOORD\n4\n0 1 1\n2 2 1\n3 2 1\n5 0 9\n\nBCOORD\n4\n1 3\n2 6\n3 2\n4 -2\n\n"
    "HCOORD\n1\n0 0 1 0 1\n\nDCOORD\n2\n0 0 0 1\n0 1 1 4\n";

std::string changed(std::string text, const std::string& from, const std::string& to) {
  REQUIRE(text.find(from) != std::string::npos);
  return text.replace(text.find(from), from.size(), to);
}

void check_near(const std::vector<double>& values, const std::vector<double>& wanted) {
  REQUIRE(values.size() >= wanted.size());
  for (std::size_t k = 0; k < wanted.size(); ++k) CHECK(values[k] == Approx(wanted[k]).epsilon(1e-3));
}

// A MAT 5 file, written from its specification.
struct Mat5 {
  bool big_endian;

  template <class Number>
  [[nodiscard]] std::string element(std::uint32_t type, const std::vector<Number>& numbers) const {
    std::string data;
    for (const Number number : numbers) data += bytes(number);
    return framed(type, data);
  }
  template <class Number>
  [[nodiscard]] std::string bytes(Number number) const {
    auto array = std::bit_cast<std::array<char, sizeof number>>(number);
    if (big_endian) std::ranges::reverse(array);
    return {array.begin(), array.end()};
  }
  [[nodiscard]] std::string framed(std::uint32_t type, const std::string& data) const {
    return bytes(type) + bytes(static_cast<std::uint32_t>(data.size())) + data +
           std::string(-data.size() % 8, '\0');
  }
  [[nodiscard]] std::string matrix(const std::string& name, int kind, int rows, int columns,
                                   const std::string& rest) const {
    return framed(14, element<int>(6, {kind, 0}) + element<int>(5, {rows, columns}) + framed(1, name) + rest);
  }
  [[nodiscard]] std::string dense(const std::string& name, int rows,
                                  const std::vector<double>& values) const {
    return matrix(name, 6, rows, rows > 0 ? static_cast<int>(values.size()) / rows : 0, element(9, values));
  }
  // Each field has a name of one letter.
  [[nodiscard]] std::string cones(const std::vector<std::pair<char, std::vector<double>>>& fields) const {
    std::string names;
    std::string values;
    for (const auto& [name, sizes] : fields) {
      names += name + std::string(7, '\0');
      values += dense("", sizes.empty() ? 0 : 1, sizes);
    }
    return matrix("K", 2, 1, 1, bytes(4U << 16 | 5U) + bytes(8) + framed(1, names) + values);
  }
  [[nodiscard]] std::string file(const std::string& variables) const {
    return "MATLAB 5.0" + std::string(114, ' ') + bytes<std::uint16_t>(0x100) + bytes<std::uint16_t>(0x4D49) +
           variables;
  }
};

// Minimise x₀ + x₁ + tr X, with x₀ = −2 free, x₁ ≥ |x₂|, x₂ = 3, and 2 X₁₀ = 2 written without its mirror
// image.
std::string sedumi_data(const Mat5& mat, int form) {
  const std::string rest =
      mat.dense("b", form == 0 ? 3 : 1, {-2, 3, 2}) + mat.dense("c", 7, {1, 1, 0, 1, 0, 0, 1});
  if (form == 0)
    return rest + mat.dense("A", 3, {1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0});
  return rest + mat.matrix(form == 1 ? "At" : "A", 5, 7, 3,
                           mat.element<int>(5, {0, 2, 4}) + mat.element<int>(5, {0, 1, 2, 3}) +
                               mat.element<double>(9, {1, 1, 2}));
}

std::string sedumi_cones(const Mat5& mat) {
  return mat.cones({{'s', {2}}, {'l', {}}, {'r', {0}}, {'q', {2}}, {'f', {1}}});
}

// The same variables, written by libmatio.
std::string rewritten(const std::string& bytes, mat_ft version) {
  const bench::TemporaryFolder folder;
  bench::write_text(folder / "in", bytes);
  mat_t* in = Mat_Open((folder / "in").c_str(), MAT_ACC_RDONLY);
  mat_t* out = Mat_CreateVer((folder / "out").c_str(), nullptr, version);
  while (matvar_t* variable = Mat_VarReadNext(in)) {
    Mat_VarWrite(out, variable, MAT_COMPRESSION_ZLIB);
    Mat_VarFree(variable);
  }
  Mat_Close(in);
  Mat_Close(out);
  return bench::file_text(folder / "out");
}

}  // namespace

TEST_CASE("a CBF file is answered in its own sense and variables, whichever side they become") {
  const bench::TemporaryFolder folder;
  // Idle variables make the constraints the smaller side.
  for (const std::string& text : {std::string(kModel), changed(changed(kModel, "4 3\n", "9 4\n"),
                                                               "L- 1\nL= 1\n", "L- 1\nL= 1\nL+ 5\n")}) {
    const Problem problem = parse(text);
    CHECK(problem.rhs().size() == (text == kModel ? 6 : 8));
    const Result result = solve_compact(problem);
    CHECK(result.status == Status::optimal);
    CHECK(result.errors.objective == Approx(5));
    CHECK(result.iterations.back().errors.dual_objective == Approx(5));
    const FileVariables answer = file_variables(problem, result.compact);
    check_near(answer.x, {2, 5, -2, 0});
    check_near({answer.x.end() - 4, answer.x.end()}, {1, 1, 1, 1});
    check_near(answer.y, {1, -0.6, -0.8, 0.8, 1, 0, 1, -0.5, -0.5, 0.25});
    for (const SolutionFormat format : {SolutionFormat::csdp, SolutionFormat::cbf, SolutionFormat::mat}) {
      write_compact_solution(folder / "s", problem, result.compact, format);
      const CompactSolution read = read_compact_solution(folder / "s", problem);
      CHECK(file_variables(problem, read).x == answer.x);
      CHECK(file_variables(problem, read).y == answer.y);
      CHECK(measure_compact_errors(problem, read).worst() < 1e-6);
    }
    write_problem(folder / "p", problem);
    CHECK(solve(read_problem(folder / "p")).errors.objective == Approx(5));
    CHECK(solve(parse(changed(text, "\n3 2\n", "\n3 -2\n"))).status == Status::primal_infeasible);
    CHECK(solve(parse(changed(text, "\n1 -1\n", "\n1 1\n"))).status == Status::dual_infeasible);
  }
}

TEST_CASE("CBF's packed matrices carry the root of two, and written problems keep their optimum") {
  // The least trace with √2 X₁₀ = 3 and √2 X₂₁ = 4, as a variable and as a constraint.
  const std::string head = "VER\n4\nOBJSENSE\nMIN\nVAR\n6 1\n";
  const std::string cost = "OBJACOORD\n3\n0 1\n3 1\n5 1\nBCOORD\n2\n0 -3\n1 -4\n";
  const Problem variable = parse(head + "SVECPSD 6\nCON\n2 1\nL= 2\n" + cost + "ACOORD\n2\n0 1 1\n1 4 1\n");
  const Problem constraint = parse(head + "F 6\nCON\n8 2\nL= 2\nSVECPSD 6\n" + cost +
                                   "ACOORD\n8\n0 1 1\n1 4 1\n2 0 1\n3 1 1\n4 2 1\n5 3 1\n6 4 1\n7 5 1\n");
  for (const Problem& problem : {variable, constraint}) {
    const Result result = solve_compact(problem);
    CHECK(result.errors.objective == Approx(5 * std::sqrt(2)));
    CHECK(file_variables(problem, result.compact).x[4] == Approx(4));
  }
  const bench::TemporaryFolder folder;
  bench::Random random(2);
  const bench::Planted planted = planted_conic(random, mixed_blocks(random), 7);
  write_problem(folder / "p", planted.problem);
  CHECK(solve(read_problem(folder / "p")).errors.objective == Approx(planted.objective));
}

TEST_CASE("a CBF file that is damaged or has other cones is refused with the cause") {
  const std::vector<std::array<const char*, 3>> faults{
      {"Q 3", "@0:POW 3", "POWCONES"},
      {"Q 3", "ONENORM 3", "ONENORM"},
      {"VER\n4", "VER\n5", "version"},
      {"Q 3", "Q 2", "header declares 6"},
      {"5 0 9", "6 0 9", "index of a constraint"},
      {"5 0 9", "5 0", "the line ends"},
      {"5 0 9", "5 0 9 1", "too many fields"},
      {"5 0 9", "5 0 nan", "finite"},
      {"5 0 9", "3 2 9", "already on line"},
      {"ACOORD\n4\n0 1", "ACOORD\n3\n0 1", "no keyword"},
      {"0 1 1 4\n", "", "the file ends"},
      {"0 0 1 0 1\n\nD", "0 0 2 0 1\n\nD", "the row"},
      {"OBJSENSE\nMAX", "", "OBJSENSE"},
      {"DCOORD", "BCOORD", "twice"},
      {"DCOORD\n2", "DCOORD\n9000000000000", "the file ends"}};
  for (const auto& fault : faults)
    CHECK_THROWS_WITH_AS(parse(changed(kModel, fault[0], fault[1])), Contains(fault[2]), ReadError);

  std::string warnings;
  const ReadOptions options{.memory_limit = 1e6,
                            .on_warning = [&](const std::string& text) { warnings += text; }};
  CHECK(parse(changed(kModel, "PSDCON", "INT\n1\n0\nPSDCON") + "CHANGE\nBCOORD\n1\n1 8\n", options) ==
        parse(kModel));
  CHECK(warnings.find("integrality") < warnings.find("CHANGE"));
  const std::string huge = "VER\n1\nOBJSENSE\nMIN\nVAR\n2000000000 1\nL+ 2000000000\n";
  CHECK(parse(huge, options).blocks().front().order == 2000000000);
  CHECK_THROWS_AS(parse(huge + "CON\n1000000000 1\nL= 1000000000\n", options), OutOfMemory);
}

TEST_CASE("SeDuMi's problems are read in every form, and answered with its x and y") {
  const Mat5 little{false};
  const std::string first = little.file(sedumi_data(little, 1) + sedumi_cones(little));
  const Problem problem = parse(first);
  const Result result = solve_compact(problem);
  CHECK(result.errors.objective == Approx(3));
  check_near(file_variables(problem, result.compact).x, {-2, 3, 3, 1, 1, 1, 1});
  check_near(file_variables(problem, result.compact).y, {1, 1, 1});
  for (int form = 0; form < 6; ++form) {
    const Mat5 mat{form % 2 == 1};
    const std::string bytes = mat.file(sedumi_cones(mat) + sedumi_data(mat, form / 2));
    CHECK(parse(bytes) == problem);
    CHECK(parse(rewritten(bytes, form % 2 == 1 ? MAT_FT_MAT5 : MAT_FT_MAT73)) == problem);
  }
}

TEST_CASE("a square matrix is taken by its name, with a warning where SeDuMi would differ") {
  // Of x₀ + 2 x₁ = 3, x₁ = 1 and its transpose, only the first has a nonnegative solution.
  const Mat5 mat{false};
  const std::string rest = mat.dense("b", 2, {3, 1}) + mat.dense("c", 2, {1, 1}) + mat.cones({{'l', {2}}});
  std::string warnings;
  const ReadOptions options{.on_warning = [&](const std::string& text) { warnings += text; }};
  CHECK(solve(parse(mat.file(mat.dense("A", 2, {1, 0, 2, 1}) + rest), options)).errors.objective ==
        Approx(2));
  CHECK(warnings.find("square") != std::string::npos);
  CHECK(solve(parse(mat.file(mat.dense("At", 2, {1, 0, 2, 1}) + rest))).status == Status::primal_infeasible);
}

TEST_CASE("a trial tells of a crash or an endless loop, and its host lives on") {
  CHECK(bench::survives([] {}, 1));
  CHECK(bench::survives([] { throw std::runtime_error("refused"); }, 1));
  CHECK_FALSE(bench::survives([] { static_cast<void>(std::raise(SIGSEGV)); }, 1));
  CHECK_FALSE(bench::survives(
      [] {
        while (std::clock() >= 0) {
        }
      },
      1));
}

TEST_CASE("a MAT file that is damaged or has other cones is refused with the cause") {
  const Mat5 mat{false};
  const std::string data = sedumi_data(mat, 1);
  const auto refused = [&](const std::string& variables, const char* cause) {
    CHECK_THROWS_WITH_AS(parse(mat.file(variables)), Contains(cause), ReadError);
  };
  refused(data, "no structure K");
  refused(sedumi_cones(mat), "no variable A");
  refused(data + mat.cones({{'l', {6}}}), "K describes 6");
  refused(data + mat.cones({{'l', {4}}, {'e', {1}}}), "K.e");
  refused(data + mat.cones({{'l', {6.5}}}), "K.l holds 6.5");
  refused(mat.matrix("A", 6, 2000000000, 2000000000, mat.element<double>(9, {1})), "damaged");
  refused(mat.matrix("A", 5, 1, 1,
                     mat.element<int>(5, {4}) + mat.element<int>(5, {0, 1}) + mat.element<double>(9, {1})),
          "damaged");
  const std::string whole = mat.file(sedumi_cones(mat) + data);
  for (const std::string& bytes : {whole, rewritten(whole, MAT_FT_MAT5), rewritten(whole, MAT_FT_MAT73)}) {
    for (std::size_t length = 7; length < bytes.size(); length += bytes.size() / 40)
      CHECK_THROWS_AS(parse(bytes.substr(0, length)), ReadError);
  }
}

}  // namespace krysdp::test
