#include "tests/support/rational.hpp"

#ifdef KRYSDP_HAS_MPFR

#include <fmt/format.h>

#include <cmath>

namespace krysdp::test {
namespace {

using Square = std::array<std::array<mpq_class, Tenths::kOrder>, Tenths::kOrder>;

template <class Visit>
void for_upper_places(const Visit& visit) {
  for (int i = 0; i < Tenths::kOrder; ++i) {
    for (int j = i; j < std::max(Tenths::kMatrix, i + 1); ++j) visit(i, j);
  }
}

std::string tenth(int value) {
  return fmt::format("{}e-1", value);
}

bool is_exactly_definite(Square a, const mpq_class& shift) {
  for (int k = 0; k < Tenths::kOrder; ++k) a[k][k] += shift;
  for (int k = 0; k < Tenths::kOrder; ++k) {
    if (a[k][k] <= 0) return false;
    for (int i = k + 1; i < Tenths::kOrder; ++i) {
      for (int j = k + 1; j < Tenths::kOrder; ++j) a[i][j] -= a[i][k] * a[k][j] / a[k][k];
    }
  }
  return true;
}

std::string cbf_text(const Tenths& data) {
  std::array<std::vector<std::string>, 5> lines;
  for (int k = 0; k < std::ssize(data.matrices); ++k) {
    const std::string row = k > 0 ? fmt::format("{} ", k - 1) : "";
    for_upper_places([&](int i, int j) {
      const std::string place =
          i < Tenths::kMatrix ? fmt::format("0 {} {}", j, i) : std::to_string(i - Tenths::kMatrix);
      lines[(k > 0 ? 2 : 0) + (i < Tenths::kMatrix ? 0 : 1)].push_back(
          fmt::format("{}{} {}", row, place, tenth(data.matrices[k][i][j])));
    });
    if (k > 0) lines[4].push_back(row + tenth(-data.rhs[k]));
  }
  std::string text = fmt::format("VER\n3\nOBJSENSE\nMAX\nPSDVAR\n1\n3\nVAR\n2 1\nL+ 2\nCON\n{0} 1\nL= {0}\n",
                                 data.rhs.size() - 1);
  constexpr std::array kNames{"OBJFCOORD", "OBJACOORD", "FCOORD", "ACOORD", "BCOORD"};
  for (std::size_t k = 0; k < lines.size(); ++k) {
    text += fmt::format("{}\n{}\n", kNames[k], lines[k].size());
    for (const std::string& line : lines[k]) text += line + '\n';
  }
  return text;
}

}  // namespace

mpq_class exact_value(const std::string& text) {
  const std::size_t mark = std::min(text.find('e'), text.size());
  std::string digits = text.substr(0, mark);
  long exponent = mark < text.size() ? std::stol(text.substr(mark + 1)) : 0;
  if (const std::size_t point = digits.find('.'); point != std::string::npos)
    exponent -= static_cast<long>(digits.erase(point, 1).size() - point);
  const mpq_class power(mpz_class('1' + std::string(std::abs(exponent), '0')));
  const mpq_class whole(mpz_class(digits, 10));
  return exponent < 0 ? mpq_class(whole / power) : mpq_class(whole * power);
}

// X = diag(3, 0, 0, 2, 0) and S = diag(0, 1, 2, 0, 3). The first constraint is the trace, and X = I is
// feasible too.
Tenths::Tenths(bench::Random& random) : matrices(1, Matrix{}) {
  constexpr std::array kX{3, 0, 0, 2, 0};
  constexpr std::array kS{0, 1, 2, 0, 3};
  const auto whole = [&] { return static_cast<int>(random.below(19)) - 9; };
  for (int k = 1; k <= 4; ++k) {
    Matrix f{};
    for_upper_places([&](int i, int j) { f[i][j] = f[j][i] = k > 1 ? whole() : static_cast<int>(i == j); });
    f[4][4] = 2 * f[0][0] - f[1][1] - f[2][2] + f[3][3];
    const int y = whole();
    for_upper_places([&](int i, int j) { matrices[0][j][i] = matrices[0][i][j] += y * f[i][j]; });
    rhs.push_back(kX[0] * f[0][0] + kX[3] * f[3][3]);
    optimum += mpq_class(y * rhs.back()) / 10;
    matrices.push_back(f);
  }
  for (int i = 0; i < kOrder; ++i) matrices[0][i][i] -= kS[i];
}

std::string Tenths::text(Format format) const {
  if (format == Format::cbf) return cbf_text(*this);
  std::string text = fmt::format("{}\n2\n3 -2\n", rhs.size() - 1);
  for (std::size_t k = 1; k < rhs.size(); ++k) text += tenth(rhs[k]) + (k + 1 < rhs.size() ? ' ' : '\n');
  for (std::size_t k = 0; k < matrices.size(); ++k) {
    const Matrix& f = matrices[k];
    if (format == Format::dense) {
      for (int i = 0; i < kMatrix; ++i)
        text += fmt::format("{{{} {} {}}}\n", tenth(f[i][0]), tenth(f[i][1]), tenth(f[i][2]));
      text += fmt::format("{{{} {}}}\n", tenth(f[3][3]), tenth(f[4][4]));
      continue;
    }
    for_upper_places([&](int i, int j) {
      const int skipped = i < kMatrix ? 0 : kMatrix;
      const std::string place =
          fmt::format("{} {} {} {} ", k, i < kMatrix ? 1 : 2, i - skipped + 1, j - skipped + 1);
      if (format == Format::repeated) text += fmt::format("{0}1e40\n{0}0.7\n{0}-1e40\n", place);
      text += place + tenth(f[i][j] - (format == Format::repeated ? 7 : 0)) +
              (format == Format::complex ? "+0j\n" : "\n");
    });
  }
  return text;
}

double Tenths::error_of(const PreciseSolution& point) const {
  const bool is_matrix_first = point.x[0].size() > point.x[1].size();
  const std::vector<std::string>& matrix = point.x[is_matrix_first ? 0 : 1];
  const std::vector<std::string>& diagonal = point.x[is_matrix_first ? 1 : 0];
  Square x;
  Square s;
  for_upper_places([&](int i, int j) {
    x[i][j] = x[j][i] = exact_value(i < kMatrix ? matrix[i + kMatrix * j] : diagonal[i - kMatrix]);
  });
  double error = 0;
  mpq_class gap;
  for (std::size_t k = 0; k < matrices.size(); ++k) {
    const mpq_class y = k > 0 ? exact_value(point.y[k - 1]) : -1;
    mpq_class trace;
    for_upper_places([&](int i, int j) {
      trace += (i == j ? 1 : 2) * matrices[k][i][j] * x[i][j] / 10;
      s[j][i] = s[i][j] += y * matrices[k][i][j] / 10;
    });
    gap += k > 0 ? mpq_class(y * rhs[k] / 10) : mpq_class(-trace);
    if (k > 0) error = std::max(error, std::abs(mpq_class(trace - mpq_class(rhs[k]) / 10).get_d()));
  }
  error = std::max({error, std::abs(gap.get_d()), 1e-250});
  while (!is_exactly_definite(x, error) || !is_exactly_definite(s, error)) error *= 10;
  return error;
}

}  // namespace krysdp::test

#endif
