#include "core/api/c_model.hpp"

#include "core/problem/block_matrix.hpp"
#include "krysdp/errors.hpp"

namespace krysdp::core {

CModel::CModel(const krysdp_model& model, const ComplexArray& g, const ComplexArray& p) : model_(model) {
  if (model.cone_count < 0 || (model.cone_count > 0 && model.cones == nullptr) ||
      (g.rows > 0 && model.h == nullptr) || (g.columns > 0 && model.c == nullptr))
    throw InvalidData(InvalidData::Cause::size, "the model lacks its cones, h or c");
  ProblemBuilder builder;
  for (const krysdp_cone& cone : std::span(model.cones, model.cone_count)) add_cone(cone, builder);
  if (std::ssize(places_) != g.rows)
    throw InvalidData(InvalidData::Cause::size, "the cones have fewer rows than G");
  if (places_.empty()) builder.add_entry(0, builder.add_block(BlockKind::diagonal, 1), 0, 0, -1);
  const auto add = [&](Index matrix, Index row, double value) {
    const auto [block, i, j, is_imaginary] = places_[row];
    is_imaginary ? builder.add_complex_entry(matrix, block, i, j, {0, value})
                 : builder.add_entry(matrix, block, i, j, value);
  };
  for (const double cost : std::span(model.c, g.columns)) builder.add_constraint(cost);
  for (Index row = 0; row < g.rows; ++row) {
    if (model.h[row] != 0) add(0, row, -model.h[row]);
  }
  for (const auto& [row, column, value] : g.nonzeros) add(column + 1, row, value.real());
  for (const auto& [row, column, value] : p.nonzeros)
    builder.add_quadratic(row + 1, column + 1, value.real());
  builder.add_constant(model.constant);
  problem_ = builder.build(Duplicates::sum);
}

// A block is named for the cone of X, which is the dual one.
void CModel::add_cone(const krysdp_cone& cone, ProblemBuilder& builder) {
  using enum BlockKind;
  constexpr std::array kKinds{BlockKind::free,  diagonal,    second_order, rotated_second_order,
                              dual_exponential, exponential, dual_power,   power,
                              semidefinite,     semidefinite};
  if (cone.kind < 0 || cone.kind > KRYSDP_HERMITIAN)
    throw InvalidData(InvalidData::Cause::index, "there is no such kind of cone");
  const BlockKind kind = kKinds.at(cone.kind);
  const auto order = static_cast<double>(cone.order);
  const double rows = cone.kind == KRYSDP_HERMITIAN ? order * order
                      : kind == semidefinite        ? order * (order + 1) / 2
                                                    : order;
  if (cone.order < 0 || rows > static_cast<double>(model_.g.rows - std::ssize(places_)) ||
      (kind >= exponential && cone.order != 3))
    throw InvalidData(InvalidData::Cause::size,
                      "a cone has a wrong order, or the cones have more rows than G");
  if (cone.order == 0) return;
  const std::int32_t block = cone.kind == KRYSDP_HERMITIAN ? builder.add_hermitian_block(cone.order)
                             : kind >= power               ? builder.add_power_block(kind, cone.exponent)
                                                           : builder.add_block(kind, cone.order);
  for (std::int32_t j = 0; j < cone.order; ++j) {
    const std::int32_t column = kind == exponential || kind == dual_exponential ? 2 - j : j;
    for (std::int32_t i = kind == semidefinite ? 0 : column; i <= column; ++i)
      places_.push_back({block, i, column, false});
  }
  for (std::int32_t j = 0; cone.kind == KRYSDP_HERMITIAN && j < cone.order; ++j) {
    for (std::int32_t i = 0; i < j; ++i) places_.push_back({block, i, j, true});
  }
}

// A Hermitian S is held as [Re, −Im; Im, Re], and X as half of that.
std::optional<CompactSolution> CModel::start() const {
  if (model_.start_x == nullptr && model_.start_z == nullptr) return std::nullopt;
  CompactSolution point{Vector(problem().rhs().size()), {}, {}};
  if (model_.start_x != nullptr) std::copy_n(model_.start_x, model_.g.columns, point.y.begin());
  point.s = combination(problem(), -1, point.y);
  std::vector<SparseBlock> x(problem().blocks().size());
  for (std::size_t row = 0; model_.start_z != nullptr && row < places_.size(); ++row) {
    const auto [block, i, j, is_imaginary] = places_[row];
    const std::int32_t n = problem().is_hermitian(block) ? problem().blocks()[block].order / 2 : 0;
    const double value = model_.start_z[row] / (n > 0 ? 2 : 1);
    x[block].push_back(is_imaginary ? Nonzero{i, j + n, -value} : Nonzero{i, j, value});
    if (n > 0) x[block].push_back(is_imaginary ? Nonzero{j, i + n, value} : Nonzero{i + n, j + n, value});
  }
  for (std::size_t b = 0; b < x.size(); ++b)
    point.x.push_back(from_nonzeros(problem().blocks()[b], std::move(x[b])));
  return point;
}

void CModel::copy(const CompactSolution& point, krysdp_answer& answer) const {
  if (answer.x != nullptr) std::copy_n(point.y.begin(), model_.g.columns, answer.x);
  for (std::size_t row = 0; row < places_.size(); ++row) {
    const Place& place = places_[row];
    const BlockShape& shape = problem().blocks()[place.block];
    const std::int32_t n = problem().is_hermitian(place.block) ? shape.order / 2 : 0;
    const auto value = [&](const BlockMatrix& matrix) {
      const auto at = [&](std::int32_t i, std::int32_t j) { return value_at(shape, matrix, i, j); };
      const std::int32_t i = place.row;
      const std::int32_t j = place.column;
      return place.is_imaginary ? at(j, i + n) - at(i, j + n) : at(i, j) + (n > 0 ? at(i + n, j + n) : 0);
    };
    if (answer.s != nullptr) answer.s[row] = value(point.s[place.block]) / (n > 0 ? 2 : 1);
    if (answer.z != nullptr) answer.z[row] = value(point.x[place.block]);
  }
}

}  // namespace krysdp::core
