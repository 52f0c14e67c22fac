#include "core/io/sedumi.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "krysdp/errors.hpp"

namespace krysdp::core {
namespace {

constexpr double kLongestVector = std::numeric_limits<std::int32_t>::max();
constexpr std::complex<double> kImaginaryUnit(0, 1);

[[noreturn]] void refuse_sedumi(const std::string& cause) {
  throw InvalidData(InvalidData::Cause::size, cause);
}

// The field's numbers but for its zeros, which SeDuMi passes over.
std::vector<Index> counts_in(SedumiCones& cones, const std::string& name, double least = 1) {
  std::vector<Index> counts;
  for (const double value : cones[name]) {
    if (value == 0) continue;
    if (value != std::trunc(value) || !(value >= least && value <= kLongestVector))
      refuse_sedumi(fmt::format("K.{} holds {}, which is no {}", name, value,
                                name.ends_with("complex") ? "index" : "size of such a cone"));
    counts.push_back(static_cast<Index>(value));
  }
  return counts;
}

std::vector<Index> indices_in(SedumiCones& cones, const std::string& name) {
  std::vector<Index> indices = counts_in(cones, name);
  for (Index& index : indices) --index;
  std::ranges::sort(indices);
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
  return indices;
}

// As in SeDuMi, a single zero or an empty array stands for zeros of any length.
void check_vector(const ComplexArray& array, const char* name, Index length) {
  if (array.size() <= 1 && array.nonzeros.empty()) return;
  if (array.size() != length || std::min(array.rows, array.columns) != 1)
    refuse_sedumi(fmt::format("{} is {} by {}, and must be a vector of {} numbers", name, array.rows,
                              array.columns, length));
}

}  // namespace

SedumiLayout::SedumiLayout(SedumiCones cones)
    : complex_x_(indices_in(cones, "xcomplex")), complex_y_(indices_in(cones, "ycomplex")) {
  for (const auto& [name, kind] : {std::pair("f", DomainKind::free),
                                   {"l", DomainKind::nonnegative},
                                   {"q", DomainKind::second_order},
                                   {"r", DomainKind::rotated}}) {
    for (const Index order : counts_in(cones, name, kind == DomainKind::rotated ? 2 : 1))
      add_piece(kind, static_cast<double>(order));
  }
  if (!complex_x_.empty() && complex_x_.back() >= starts_.back())
    refuse_sedumi("K.xcomplex names an entry beyond those of K.f, K.l, K.q and K.r");
  for (const auto& [name, kind] : {std::pair("exponential", DomainKind::exponential),
                                   {"dual_exponential", DomainKind::dual_exponential}}) {
    for (Index count : counts_in(cones, name)) {
      while (count-- > 0) add_piece(kind, 3);
    }
  }
  for (const double exponent : cones["power"]) {
    if (!(std::abs(exponent) > 0 && std::abs(exponent) < 1))
      refuse_sedumi("the exponent of a power cone must be between 0 and 1");
    add_piece(exponent > 0 ? DomainKind::power : DomainKind::dual_power, 3, false, std::abs(exponent));
  }
  const std::vector<Index> hermitian = indices_in(cones, "scomplex");
  const std::vector<Index> orders = counts_in(cones, "s");
  if (!hermitian.empty() && hermitian.back() >= std::ssize(orders))
    refuse_sedumi("K.scomplex names a block that K.s does not have");
  for (Index k = 0; k < std::ssize(orders); ++k)
    add_piece(DomainKind::matrix, static_cast<double>(orders[k]), std::ranges::binary_search(hermitian, k));
  const std::vector<Index> complex_orders = counts_in(cones, "z");
  for (const Index order : complex_orders) add_piece(DomainKind::matrix, static_cast<double>(order), true);
  const auto domain = static_cast<std::int32_t>(variables.all().size());
  variables.add(DomainKind::free, static_cast<std::int32_t>(loose_.size()));
  for (std::int32_t k = 0; k < std::ssize(loose_); ++k) imaginary_[loose_[k]] = {domain, k, k};
  is_complex_ = !complex_x_.empty() || !complex_y_.empty() || !hermitian.empty() || !complex_orders.empty();
}

// An imaginary part joins the norm of its cone. That of any other scalar is free.
void SedumiLayout::add_piece(DomainKind kind, double order, bool is_hermitian, double exponent) {
  const bool is_matrix = kind == DomainKind::matrix;
  const Index first = starts_.back();
  if (static_cast<double>(first) + (is_matrix ? order * order : 2 * order) > kLongestVector)
    refuse_sedumi("K describes too many variables");
  const Piece piece{static_cast<std::int32_t>(variables.all().size()), static_cast<std::int32_t>(order),
                    is_matrix, is_hermitian};
  starts_.push_back(first + Index{piece.order} * (is_matrix ? piece.order : 1));
  const Index heads = kind == DomainKind::second_order ? 1 : kind == DomainKind::rotated ? 2 : piece.order;
  std::int32_t size = is_hermitian ? 2 * piece.order : piece.order;
  for (auto k = std::ranges::lower_bound(complex_x_, first); k != complex_x_.end() && *k < starts_.back();
       ++k) {
    if (*k - first < heads) loose_.push_back(*k);
    if (*k - first >= heads) imaginary_[*k] = {piece.domain, size, size};
    size += *k - first >= heads ? 1 : 0;
  }
  variables.add(kind, size, exponent);
  pieces_.push_back(piece);
}

void SedumiLayout::set_rows(Index rows) {
  if (!complex_y_.empty() && complex_y_.back() >= rows)
    refuse_sedumi("K.ycomplex names a constraint that there is not");
  if (static_cast<double>(rows + std::ssize(complex_y_)) > kLongestVector)
    refuse_sedumi("there are too many constraints");
  rows_ = rows;
  constraints.add(DomainKind::zero, static_cast<std::int32_t>(rows + std::ssize(complex_y_)));
}

SedumiLayout::Terms SedumiLayout::terms(Half half, Index entry) const {
  if (half == Half::multipliers) {
    const auto found = std::ranges::lower_bound(complex_y_, entry);
    if (found == complex_y_.end() || *found != entry) return {{{{constraints.scalar(entry), 1}}}, 1};
    return {{{{constraints.scalar(entry), 1},
              {constraints.scalar(rows_ + (found - complex_y_.begin())), kImaginaryUnit}}},
            2};
  }
  const auto start = std::ranges::upper_bound(starts_, entry) - 1;
  const auto [domain, n, is_matrix, is_hermitian] = pieces_[start - starts_.begin()];
  const auto i = static_cast<std::int32_t>((entry - *start) % n);
  const auto j = is_matrix ? static_cast<std::int32_t>((entry - *start) / n) : i;
  const auto at = [d = domain](std::int32_t row, std::int32_t column) {
    return Position{d, std::max(row, column), std::min(row, column)};
  };
  if (is_hermitian)
    return {{{{at(i, j), 1},
              {at(n + i, n + j), 1},
              {at(n + i, j), kImaginaryUnit},
              {at(i, n + j), -kImaginaryUnit}}},
            4};
  const auto other = imaginary_.find(entry);
  if (other == imaginary_.end()) return {{{{at(i, j), 1}}}, 1};
  return {{{{at(i, j), 1}, {other->second, kImaginaryUnit}}}, 2};
}

Problem sedumi_problem(SedumiLayout layout, const ComplexArray& a, bool transposed, const ComplexArray& b,
                       const ComplexArray& c, double memory, ExactData* exact) {
  if (exact != nullptr && (a.is_rounded || b.is_rounded || c.is_rounded))
    refuse_sedumi(
        "it has integers beyond 2^53, which are not read exactly: write them in an SDPA or CBF file");
  const Index n = layout.size(Half::variables);
  if (a.size() > 0 && (transposed ? a.rows : a.columns) != n)
    refuse_sedumi(fmt::format("the matrix is {} by {}, and K describes {} variables", a.rows, a.columns, n));
  layout.set_rows(transposed ? a.columns : a.rows);
  check_vector(c, "c", n);
  check_vector(b, "b", layout.size(Half::multipliers));
  ConicModel model{layout.variables, layout.constraints, {}};
  const auto add = [&](Position constraint, Index entry, std::complex<double> value) {
    const SedumiLayout::Terms terms = layout.terms(Half::variables, entry);
    for (const auto& [place, factor] : terms.all()) {
      const Datum real = (value * factor).real();
      const int roots = place.row == place.column                        ? 0
                        : a.is_packed && constraint != ConicModel::kNone ? -1
                                                                         : -2;
      if (!real.is_zero()) model.coefficients.push_back({constraint, place, real.times_roots_of_two(roots)});
    }
  };
  for (const auto& [row, column, value] : c.nonzeros) add(ConicModel::kNone, row + column, std::conj(value));
  for (const auto& [row, column, value] : b.nonzeros) {
    const SedumiLayout::Terms terms = layout.terms(Half::multipliers, row + column);
    for (const auto& [place, factor] : terms.all())
      model.coefficients.push_back({place, ConicModel::kNone, -(std::conj(factor) * value).real()});
  }
  for (const auto& [row, column, value] : a.nonzeros) {
    const SedumiLayout::Terms terms = layout.terms(Half::multipliers, transposed ? column : row);
    for (const auto& [place, factor] : terms.all())
      add(place, transposed ? row : column, std::conj(factor) * (transposed ? std::conj(value) : value));
  }
  if (layout.is_complex()) model.complex = std::make_shared<const SedumiLayout>(std::move(layout));
  return Origin::convert(std::move(model), false, memory, exact);
}

}  // namespace krysdp::core
