// Reads SeDuMi's  minimise cᵀx  subject to  A x = b,  x in K.  A matrix block has all its entries in x, and
// only the symmetric part of its data counts.
#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include "core/base/memory.hpp"
#include "core/io/formats.hpp"
#include "core/io/mat_file.hpp"
#include "core/origin/origin.hpp"
#include "krysdp/errors.hpp"

namespace krysdp::core {
namespace {

constexpr double kLongestVector = std::numeric_limits<std::int32_t>::max();

Domains cones_in(const MatFile& file) {
  auto fields = file.fields(
      "K", {"f", "l", "q", "r", "s", "xcomplex", "scomplex", "ycomplex", "z", "e", "ep", "ed", "p"});
  for (const std::string name : {"xcomplex", "scomplex", "ycomplex", "z", "e", "ep", "ed", "p"}) {
    if (fields[name].nonzeros.empty()) continue;
    file.fail(fmt::format("K.{} is set, and {} are not supported", name,
                          name == "p"      ? "power cones"
                          : name[0] == 'e' ? "exponential cones"
                                           : "complex data"));
  }
  Domains domains;
  for (const auto& [name, kind] : {std::pair("f", DomainKind::free),
                                   {"l", DomainKind::nonnegative},
                                   {"q", DomainKind::second_order},
                                   {"r", DomainKind::rotated},
                                   {"s", DomainKind::matrix}}) {
    for (const linalg::Triplet& size : fields[name].nonzeros) {
      if (!whole(size.value) || size.value < (kind == DomainKind::rotated ? 2 : 1) ||
          size.value > kLongestVector)
        file.fail(fmt::format("K.{} holds {}, which is no size of such a cone", name, size.value));
      domains.add(kind, static_cast<std::int32_t>(size.value));
    }
  }
  return domains;
}

// The place of each entry of x.
class SedumiPlaces {
 public:
  explicit SedumiPlaces(const Domains& domains) : domains_(domains), starts_{domains.scalar_count()} {
    for (const std::int32_t d : domains.matrices())
      starts_.push_back(starts_.back() + stored_size(domains.all()[d].shape()));
  }

  [[nodiscard]] ConicModel::Coefficient coefficient(Position constraint, Index entry, double value) const {
    if (entry < starts_[0]) return {constraint, domains_.scalar(entry), value};
    const auto start = std::ranges::upper_bound(starts_, entry) - 1;
    const std::int32_t d = domains_.matrices()[start - starts_.begin()];
    const auto i = static_cast<std::int32_t>((entry - *start) % domains_.all()[d].order);
    const auto j = static_cast<std::int32_t>((entry - *start) / domains_.all()[d].order);
    return {constraint, {d, std::max(i, j), std::min(i, j)}, i == j ? value : value / 2};
  }

 private:
  const Domains& domains_;
  std::vector<Index> starts_;
};

// As in SeDuMi, a single zero or an empty array stands for zeros of any length.
MatArray vector_in(const MatFile& file, const std::string& name, Index length) {
  std::optional<MatArray> array = file.array(name);
  if (!array) file.fail("there is no variable " + name);
  if (array->size() <= 1 && array->nonzeros.empty()) return {};
  if (array->size() != length || std::min(array->rows, array->columns) != 1)
    file.fail(fmt::format("{} is {} by {}, and must be a vector of {} numbers", name, array->rows,
                          array->columns, length));
  return std::move(*array);
}

}  // namespace

Problem read_sedumi(ByteSource& source, const ReadOptions& options) {
  const double memory = memory_allowed(options.memory_limit);
  const MatFile file(source, {"A", "At", "b", "c", "K"}, memory);
  std::optional<MatArray> a = file.array("A");
  const bool named_transposed = !a;
  if (!a) a = file.array("At");
  if (!a) file.fail("there is no variable A or At: a MAT file must hold a problem of SeDuMi");
  ConicModel model;
  model.variables = cones_in(file);
  if (model.variables.flat_size() > kLongestVector) file.fail("K describes too many variables");
  const auto n = static_cast<Index>(model.variables.flat_size());
  if (a->size() > 0 && a->rows != n && a->columns != n)
    file.fail(fmt::format("the matrix is {} by {}, and K describes {} variables", a->rows, a->columns, n));
  const bool transposed = a->rows == a->columns ? named_transposed : a->rows == n;
  const Index m = transposed ? a->columns : a->rows;
  model.constraints.add(DomainKind::zero, static_cast<std::int32_t>(m));
  const SedumiPlaces places(model.variables);
  for (const auto& [row, column, value] : vector_in(file, "c", n).nonzeros)
    model.coefficients.push_back(places.coefficient(ConicModel::kNone, row + column, value));
  for (const auto& [row, column, value] : vector_in(file, "b", m).nonzeros)
    model.coefficients.push_back({model.constraints.scalar(row + column), ConicModel::kNone, -value});
  for (const auto& [row, column, value] : a->nonzeros)
    model.coefficients.push_back(places.coefficient(model.constraints.scalar(transposed ? column : row),
                                                    transposed ? row : column, value));
  a.reset();
  try {
    return Origin::convert(std::move(model), false, memory);
  } catch (const InvalidData& error) {
    file.fail(error.what());
  }
}

}  // namespace krysdp::core
