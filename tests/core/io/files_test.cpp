#include <doctest/doctest.h>
#include <sys/resource.h>
#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <csignal>
#include <filesystem>
#include <locale>

#include "bench/harness/process.hpp"
#include "tests/support/problems.hpp"

namespace krysdp::test {
namespace {

using bench::file_text;
using bench::TemporaryFolder;
using bench::write_text;
using doctest::Contains;

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
    text.replace(at, from.size(), to);
  return text;
}

std::string widened(const std::string& text, std::size_t width, bool big_endian) {
  std::string result;
  for (const char c : text)
    result += big_endian ? std::string(width - 1, '\0') + c : c + std::string(width - 1, '\0');
  return result;
}

std::string gzipped(const std::string& text) {
  const TemporaryFolder folder;
  gzFile file = gzopen((folder / "packed").c_str(), "wb");
  gzwrite(file, text.data(), text.size());
  gzclose(file);
  return file_text(folder / "packed");
}

void check_refused(const std::string& text, const char* cause) {
  CHECK_THROWS_WITH_AS(parse(text), Contains(cause), ReadError);
}

}  // namespace

TEST_CASE("nothing after a gzip member is dropped, and no overflow is read as a number") {
  const std::string text = kSampleText;
  const std::size_t half = text.size() / 2;
  CHECK(parse(gzipped(text.substr(0, half)) + gzipped(text.substr(half))).entries().size() ==
        parse(text).entries().size());
  check_refused(gzipped(text) + "1 1 1 2 5\n", "gzip");
  for (const char* number : {"0.1e999", "0.0001e400", "-1e999"})
    check_refused("1\n1\n1\n1\n1 1 1 1 " + std::string(number) + "\n", number);
  check_refused("1\n1\n1\n1\n1 1 1 1 *********\n", "Fortran");
  CHECK(parse("1\n1\n1\n1000e-999\n1 1 1 1 1\n").rhs()[0] == 0);
}

TEST_CASE("encodings, line ends, spacing, labels and comments change nothing") {
  const std::string text = kSampleText;
  const std::string entries = text.substr(text.find("0 1 1 2"));
  for (const std::string& variant :
       {replaced(text, "\n", "\r\n"), replaced(text, "\n", "\r"), replaced(text, "\n", " \n\n\t"),
        replaced(text, " ", " \t "), replaced(text, " ", ","), replaced(text, " ", ", "),
        replaced(text, "\n", " * caf\xE9\n"), "\xEF\xBB\xBF" + text, "\xFF\xFE" + widened(text, 2, false),
        "\xFE\xFF" + widened(text, 2, true), widened(text, 2, false), widened(text, 4, true), gzipped(text),
        gzipped(widened(text, 2, true)), text.substr(0, text.size() - 1), replaced(text, "1.5", "+15.D-1"),
        replaced(text, "0 1 1 2", "0 1 2 1"), text + "1 1 1 2 0\n3 1 1 1 1e-999\n",
        "\"title\n3=mDIM\n2 = nBLOCK\n(2,-2) = sizes\n{1,\n4,2}\n" + entries}) {
    CAPTURE(variant);
    CHECK(parse(variant) == parse(text));
  }
}

TEST_CASE("a dense file is known by its content") {
  const std::string dense =
      "3\n2\n2 -2\n1 4 2\n{{{0,1},{1,0}} {1.5,2}}\n{{{1,0},{0,0}} {0,0}}\n{{{0,0},{0,1}} "
      "{0,0}}\n{{{0,0},{0,0}} {1,1}}\n";
  CHECK(parse(dense) == parse(kSampleText));
  CHECK(parse(replaced(replaced(replaced(dense, "{", ""), "}", "\n"), ",", " ")) == parse(kSampleText));
  CHECK_THROWS_WITH_AS(parse(replaced(dense, "{0,1},{1,0}", "{0,1},{2,0}")), Contains("not symmetric"),
                       ReadError);
  CHECK_THROWS_WITH_AS(parse(dense.substr(0, dense.size() - 8)), Contains("cut short"), ReadError);
  // Its first row is also a sparse entry.
  CHECK(parse("0\n1\n5\n0 1 1 1 1\n1 0 0 0 0\n1 0 0 0 0\n1 0 0 0 0\n1 0 0 0 7\n").entries().size() == 5);
}

TEST_CASE("a bad entry is refused with its line and cause") {
  for (const auto& [line, cause] :
       std::vector<std::pair<const char*, const char*>>{{"1 1 1 3 1", "has order 2"},
                                                        {"4 1 1 1 1", "no matrix 4"},
                                                        {"1 3 1 1 1", "no block 3"},
                                                        {"1 1 0 1 1", "outside"},
                                                        {"1 2 1 2 1", "off the diagonal"},
                                                        {"1 1 1 2 nan", "finite"},
                                                        {"1 1 1 2 1e999", "finite"},
                                                        {"1 1 1 2 0,5", "decimal point"},
                                                        {"1 1 2 0,5", "decimal point"},
                                                        {"1 1 1", "five numbers"},
                                                        {"1 1 1 2 1 1", "five numbers"},
                                                        {"1 1 1.5 2 1", "not an index"},
                                                        {"1 1 1 2 \xE2\x88\x92"
                                                         "1",
                                                         "Unicode minus"},
                                                        {"1\xC2\xA0"
                                                         "1 1 2 1",
                                                         "no-break"},
                                                        {"1 1 1 2 1x", "'1x'"},
                                                        {"0 1 2 1 1", "already on line 5; --duplicates"}}) {
    check_refused(kSampleText + std::string(line), "line 12");
    check_refused(kSampleText + std::string(line), cause);
  }
}

TEST_CASE("a bad header or stream is refused with its cause") {
  const std::string packed = gzipped(kSampleText);
  for (const auto& [text, cause] : std::vector<std::pair<std::string, const char*>>{
           {"* nothing\n", "empty"},
           {"-1\n1\n2\n", "number of constraints"},
           {"1\n0\n", "number of blocks"},
           {"1\n1\n0\n1\n", "order"},
           {"1\n1\n2 2\n1\n", "more block sizes"},
           {"2000000000\n1\n2\n1\n", "ends"},
           {"1\n2000000000\n2\n", "ends"},
           {"1\n1\n2\n1 2\n", "too many or too few"},
           {"3\n1\n2\n1 2\n0 1 1 1 1\n", "too many or too few"},
           {"7\n1\n2\n1 2\n0 1 1 1 1\n", "last five costs"},
           {std::string(5000, '1'), "too long"},
           {"BZh91AY", "bzip2"},
           {packed.substr(0, packed.size() - 4), "cut short"},
           {packed.substr(0, packed.size() - 8) + "12345678", "damaged"}}) {
    check_refused(text, cause);
  }
  CHECK_THROWS_WITH_AS(read_problem("/no/such/file"), Contains("/no/such/file"), ReadError);
  CHECK_THROWS_AS(read_problem("/"), ReadError);
}

TEST_CASE("a small gzip file cannot take memory without bound") {
  std::string text = "1\n1\n2\n1\n";
  for (int k = 0; k < 100000; ++k) text += "1 1 1 1 1\n";
  CHECK_THROWS_AS(parse(gzipped(text), {.duplicates = Duplicates::sum, .memory_limit = 1e6}), OutOfMemory);
}

TEST_CASE("an integer section gives a warning") {
  std::string warning;
  parse(kSampleText + std::string("*INTEGER\n*1\n"),
        {.on_warning = [&](const std::string& text) { warning = text; }});
  CHECK(warning.find("integrality") != std::string::npos);
}

TEST_CASE("what is written reads back bit for bit, under a locale with a decimal comma") {
  struct Comma : std::numpunct<char> {
    [[nodiscard]] char do_decimal_point() const override { return ','; }
  };
  const std::locale before = std::locale::global(std::locale(std::locale::classic(), new Comma));
  const TemporaryFolder folder;
  for (int seed = 0; seed < 30; ++seed) {
    bench::Random random(seed);
    const auto number = [&] {
      return std::ldexp(random.uniform() - 0.5, static_cast<int>(random.below(2000)) - 1000);
    };
    ProblemBuilder builder;
    Solution point;
    for (auto i = random.below(12); i > 0; --i) point.y.push_back(number());
    for (const double value : point.y) builder.add_constraint(value);
    for (auto b = random.below(4); b >= 0; --b) {
      const auto n = 1 + random.below(6);
      const bool diagonal = random.below(2) == 0;
      const int block = builder.add_block(diagonal ? BlockKind::diagonal : BlockKind::semidefinite, n);
      std::vector<double>& x = point.x.emplace_back(diagonal ? n : n * n);
      for (int k = 0; k < 8; ++k) {
        const auto i = random.below(n);
        const auto j = diagonal ? i : random.below(n);
        builder.add_entry(random.below(std::ssize(point.y) + 1), block, i, j, number());
        x[diagonal ? i : i + j * n] = x[diagonal ? i : j + i * n] = number();
      }
    }
    point.s = point.x;
    const Problem problem = builder.build(Duplicates::last);
    write_problem(folder / "p", problem);
    write_solution(folder / "s", problem, point);
    CHECK(read_problem(folder / "p") == problem);
    CHECK(read_solution(folder / "s", problem) == point);
  }
  std::locale::global(before);
}

TEST_CASE("the solution layout is CSDP's, and a misfit is refused") {
  const TemporaryFolder folder;
  const Problem problem = parse(kSampleText);
  const Solution point{{1, -2, 0.5}, {{1, 2, 2, 4}, {0, 2}}, {{3, 0, 0, 0}, {0.25, 0}}};
  const std::string text = "1 -2 0.5 \n1 1 1 1 3\n1 2 1 1 0.25\n2 1 1 1 1\n2 1 1 2 2\n2 1 2 2 4\n2 2 2 2 2\n";
  write_solution(folder / "s", problem, point);
  CHECK(file_text(folder / "s") == text);
  CHECK(read_solution(folder / "s", problem) == point);
  for (const std::string& bad : {std::string(), text.substr(2), "0 " + text, text + "2 1 2 1 1\n",
                                 text + "0 1 1 1 1\n", text + "2 1"}) {
    write_text(folder / "s", bad);
    CHECK_THROWS_AS(read_solution(folder / "s", problem), ReadError);
  }
}

TEST_CASE("a failed write is reported, and leaves the old file and nothing else") {
  const TemporaryFolder folder;
  write_text(folder / "p", "old");
  rlimit limit{};
  getrlimit(RLIMIT_FSIZE, &limit);
  const rlimit tight{16, limit.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &tight);
  std::string message;
  try {
    write_problem(folder / "p", five_cycle());
  } catch (const WriteError& error) {
    message = error.what();
  }
  setrlimit(RLIMIT_FSIZE, &limit);
  std::signal(SIGXFSZ, handler);
  CHECK(message.find("too large") != std::string::npos);
  CHECK(file_text(folder / "p") == "old");
  CHECK(std::distance(std::filesystem::directory_iterator(folder.path()), {}) == 1);
  CHECK_THROWS_WITH_AS(write_problem("/dev/full", five_cycle()), Contains("No space"), WriteError);
}

TEST_CASE("writing through a symbolic link keeps the link") {
  const TemporaryFolder folder;
  std::filesystem::create_symlink("target", folder / "link");
  write_problem(folder / "link", five_cycle());
  CHECK(std::filesystem::is_symlink(folder / "link"));
  CHECK(read_problem(folder / "target") == five_cycle());
}

}  // namespace krysdp::test
