#include "core/io/origin.hpp"

#include <cmath>
#include <limits>
#include <utility>

#include "core/base/memory.hpp"
#include "core/problem/block_matrix.hpp"
#include "krysdp/errors.hpp"

namespace krysdp::core {
namespace {

constexpr double kMostRows = std::numeric_limits<std::int32_t>::max();

double copies_of(Position place) {
  return place.row == place.column ? 1 : 2;
}

template <class Visit>
void for_places(const Domains& domains, const Visit& visit) {
  for (std::int32_t d = 0; d < std::ssize(domains.all()); ++d) {
    const BlockShape shape = domains.all()[d].shape();
    for (std::int32_t j = 0; j < shape.order; ++j) {
      for (std::int32_t i = j, end = row_end(shape, j); i < end; ++i) visit(Position{d, i, j});
    }
  }
}

// The dual of a model that minimises: minimise b·y − constant, with c − Aᵀy as its constraints.
void mirror(ConicModel& model) {
  model.variables = std::exchange(model.constraints, model.variables.dual()).dual();
  for (auto& [constraint, variable, value] : model.coefficients) {
    std::swap(constraint, variable);
    value = value.negated((constraint == ConicModel::kNone) == (variable == ConicModel::kNone));
  }
}

}  // namespace

Sense sense_of(const Problem& problem) {
  const Origin* origin = ProblemAccess::origin(problem);
  return origin != nullptr ? origin->sense : Sense{};
}

// One free block and one diagonal block come first, and take all such numbers.
std::vector<BlockShape> Origin::find_homes(const ConicModel& model) {
  std::vector<BlockShape> blocks{{BlockKind::free, 0}, {BlockKind::diagonal, 0}};
  const auto house = [&](const Domain& domain) -> Home {
    if (domain.kind == DomainKind::zero) return {};
    const BlockShape shape = domain.shape();
    if (!cone_of(shape).separable()) {
      blocks.push_back(shape);
      return {static_cast<std::int32_t>(blocks.size() - 1)};
    }
    const std::int32_t block = shape.kind == BlockKind::free ? 0 : 1;
    if (blocks[block].order > kMostRows - shape.order)
      throw InvalidData(InvalidData::Cause::size, "there are too many variables");
    blocks[block].order += shape.order;
    return {block, blocks[block].order - shape.order, domain.kind == DomainKind::nonpositive ? -1.0 : 1.0};
  };
  for (const Domain& domain : model.variables.all()) x_homes_.push_back(house(domain));
  Index rows = 0;
  for (const Domain& domain : model.constraints.all()) {
    Home& home = y_homes_.emplace_back(domain.kind == DomainKind::free ? Home{} : house(domain));
    if (domain.kind != DomainKind::free)
      home.first_row = std::exchange(rows, rows + coordinate_count(domain.shape()));
  }
  for (const std::int32_t block : {1, 0}) {
    if (blocks[block].order > 0) continue;
    blocks.erase(blocks.begin() + block);
    for (Home& home : x_homes_) home.block -= home.block > block ? 1 : 0;
    for (Home& home : y_homes_) home.block -= home.block > block ? 1 : 0;
  }
  return blocks;
}

// Negative for a constraint that says nothing.
Index Origin::row_of(Position place) const {
  const Index first = y_homes_[place.block].first_row;
  const BlockShape shape = domains(half_in_y()).all()[place.block].shape();
  return first < 0 ? first : first + coordinate_index(shape, place.column, place.row);
}

Problem Origin::convert(ConicModel model, bool either_side, double memory, ExactData* exact) {
  constexpr double kPerRow = 120;
  auto origin = std::make_shared<Origin>();
  origin->variables_ = model.variables;
  origin->constraints_ = model.constraints;
  origin->complex = model.complex;
  origin->has_sides = either_side;
  const bool mirrored = either_side && model.variables.coordinates_except(DomainKind::zero) <
                                           model.constraints.coordinates_except(DomainKind::free);
  origin->sense = {mirrored, mirrored ? model.sign : -model.sign};
  for (auto& [constraint, variable, value] : model.coefficients)
    value = value.negated(constraint == ConicModel::kNone && model.sign < 0);
  if (mirrored) mirror(model);
  const double count = model.constraints.coordinates_except(DomainKind::free);
  if (count > kMostRows) throw InvalidData(InvalidData::Cause::size, "there are too many constraints");
  require_memory(kPerRow * count, memory, "this problem");

  std::vector<BlockShape> blocks = origin->find_homes(model);
  Vector rhs(static_cast<std::size_t>(count));
  double constant = 0;
  std::vector<Entry> entries;
  const auto put = [&](const ExactTerm& term) {
    const auto& [matrix, block, row, column, value] = term;
    if (exact != nullptr) exact->push_back(term);
    if (block != ExactTerm::kRhs) return entries.push_back({matrix, block, row, column, value.rounded()});
    (matrix == 0 ? constant : rhs[matrix - 1]) += value.rounded();
  };
  const auto add = [&](Index row, const Home& home, Position place, const Datum& value) {
    if (home.block < 0) return;
    put({static_cast<std::int32_t>(row + 1), home.block, home.offset + place.column, home.offset + place.row,
         value.negated(home.sign < 0)});
  };
  for (const auto& [constraint, variable, value] : model.coefficients) {
    const bool objective = constraint == ConicModel::kNone;
    const Index row = objective ? -1 : origin->row_of(constraint);
    if (!objective && row < 0) continue;
    const Datum whole = value.times_roots_of_two(constraint.row == constraint.column ? 0 : 2);
    if (variable == ConicModel::kNone) {
      put({static_cast<std::int32_t>(row + 1), ExactTerm::kRhs, 0, 0, whole.negated()});
    } else {
      add(row, origin->x_homes_[variable.block], variable, whole.negated(objective));
    }
  }
  for (std::int32_t d = 0; d < std::ssize(origin->y_homes_); ++d) {
    const BlockShape shape = model.constraints.all()[d].shape();
    for (std::int32_t j = 0; origin->y_homes_[d].block >= 0 && j < shape.order; ++j) {
      for (std::int32_t i = j, end = row_end(shape, j); i < end; ++i)
        add(origin->row_of({d, i, j}), origin->y_homes_[d], {d, i, j}, -1);
    }
  }
  const auto is_finite = [](double value) { return std::isfinite(value); };
  if (!std::ranges::all_of(rhs, is_finite) || !std::ranges::all_of(entries, is_finite, &Entry::value) ||
      !is_finite(constant))
    throw InvalidData(InvalidData::Cause::not_finite, "a coefficient is too large for a double");
  Problem problem = ProblemAccess::make(std::move(blocks), std::move(rhs), std::move(entries));
  ProblemAccess::set_constant(problem, constant);
  ProblemAccess::set_origin(problem, std::move(origin));
  return problem;
}

Origin Origin::of(const Problem& problem) {
  if (const Origin* own = ProblemAccess::origin(problem)) return *own;
  Origin origin;
  for (const DomainKind kind : {DomainKind::free, DomainKind::nonnegative, DomainKind::second_order,
                                DomainKind::rotated, DomainKind::exponential, DomainKind::dual_exponential,
                                DomainKind::power, DomainKind::dual_power, DomainKind::matrix}) {
    for (std::int32_t b = 0; b < std::ssize(problem.blocks()); ++b) {
      const BlockShape& shape = problem.blocks()[b];
      if (Domain{kind, shape.order, shape.exponent}.shape() != shape) continue;
      origin.variables_.add(kind, shape.order, shape.exponent);
      origin.x_homes_.push_back({b});
    }
  }
  origin.constraints_.add(DomainKind::zero, static_cast<std::int32_t>(problem.rhs().size()));
  origin.y_homes_.push_back({.first_row = 0});
  return origin;
}

double Origin::value(const Problem& problem, const CompactSolution& point, Half half, Position place) const {
  if (half == half_in_y()) {
    const Index row = row_of(place);
    return row < 0 ? 0 : 0.0 - point.y[row];
  }
  const Home& home = x_homes_[place.block];
  if (home.block < 0) return 0;
  return home.sign * value_at(problem.blocks()[home.block], point.x[home.block], home.offset + place.row,
                              home.offset + place.column);
}

CompactSolution Origin::point(const Problem& problem,
                              const std::function<double(Half, Position)>& values) const {
  CompactSolution result{Vector(problem.rhs().size()), {}, {}};
  for (const BlockShape& shape : problem.blocks()) result.x.emplace_back(DenseBlock(stored_size(shape)));
  const auto set = [&](const Home& home, Position place, double value) {
    if (home.block < 0) return;
    const BlockShape& shape = problem.blocks()[home.block];
    auto& block = std::get<DenseBlock>(result.x[home.block]);
    block[home.offset + stored_index(shape, place.row, place.column)] =
        block[home.offset + stored_index(shape, place.column, place.row)] = home.sign * value;
  };
  for_places(domains(half_in_x()),
             [&](Position place) { set(x_homes_[place.block], place, values(half_in_x(), place)); });
  const Vector products = traces(problem, result.x);
  for_places(domains(half_in_y()), [&](Position place) {
    const Index row = row_of(place);
    if (row < 0) return;
    result.y[row] = -values(half_in_y(), place);
    set(y_homes_[place.block], place, (products[row + 1] - problem.rhs()[row]) / copies_of(place));
  });
  result.s = combination(problem, -1, result.y);
  return result;
}

}  // namespace krysdp::core
