#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>

#include "core/problem/exact.hpp"
#include "core/problem/hermitian.hpp"
#include "core/problem/quadratic.hpp"
#include "core/problem/validation.hpp"
#include "krysdp/errors.hpp"
#include "krysdp/problem.hpp"
#include "linalg/sparse/counting_sort.hpp"

namespace krysdp {
namespace {

using Cause = InvalidData::Cause;
constexpr std::int64_t kMost = std::numeric_limits<std::int32_t>::max();

auto place(const Entry& entry) {
  return std::tuple(entry.matrix, entry.block, entry.row, entry.column);
}

void merge(std::vector<Entry>& entries, Duplicates duplicates, std::vector<Entry>* remainders = nullptr) {
  // Most data come sorted within each matrix, if not as a whole.
  if (!std::ranges::is_sorted(entries, {}, place)) {
    linalg::counting_sort(entries, std::ranges::max(entries, {}, &Entry::matrix).matrix + core::Index{1},
                          [](const Entry& entry) { return entry.matrix; });
    for (auto first = entries.begin(), last = first; first != entries.end(); first = last) {
      last = std::find_if(first, entries.end(),
                          [&](const Entry& entry) { return entry.matrix != first->matrix; });
      if (!std::ranges::is_sorted(first, last, {}, place)) std::ranges::stable_sort(first, last, {}, place);
    }
  }
  std::size_t kept = 0;
  for (const Entry& entry : entries) {
    if (kept == 0 || place(entries[kept - 1]) != place(entry)) {
      entries[kept++] = entry;
      continue;
    }
    if (duplicates == Duplicates::refuse) {
      throw InvalidData(Cause::duplicate,
                        fmt::format("entry ({}, {}) of block {} of matrix {} is given twice; build with "
                                    "Duplicates::sum or Duplicates::last to accept that",
                                    entry.row, entry.column, entry.block, entry.matrix));
    }
    double& value = entries[kept - 1].value;
    if (duplicates == Duplicates::last) value = 0;
    const double lost = core::add_with_remainder(value, entry.value);
    if (lost != 0 && remainders != nullptr)
      remainders->push_back({entry.matrix, entry.block, entry.row, entry.column, lost});
    if (!std::isfinite(value)) throw InvalidData(Cause::not_finite, "a sum of duplicate entries overflows");
  }
  entries.resize(kept);
  std::erase_if(entries, [](const Entry& entry) { return entry.value == 0; });
}

}  // namespace

Problem core::ProblemAccess::make(std::vector<BlockShape> blocks, Vector rhs, std::vector<Entry> entries) {
  Problem problem;
  problem.blocks_ = std::move(blocks);
  problem.rhs_ = std::move(rhs);
  problem.entries_ = std::move(entries);
  merge(problem.entries_, Duplicates::sum);
  return problem;
}

bool Problem::is_hermitian(std::int32_t block) const {
  return std::ranges::binary_search(hermitian_, block);
}

double Problem::constant() const {
  return core::sense_of(*this).sign * constant_ + 0.0;
}

bool Problem::operator==(const Problem& other) const {
  return blocks_ == other.blocks_ && rhs_ == other.rhs_ && entries_ == other.entries_ &&
         hermitian_ == other.hermitian_ && constant_ == other.constant_ &&
         core::sense_of(*this) == core::sense_of(other);
}

std::int32_t ProblemBuilder::add_block(BlockKind kind, std::int64_t order) {
  if (kind == BlockKind::rotated_second_order && order < 2)
    throw InvalidData(Cause::size, fmt::format("a rotated cone needs an order of at least 2, not {}", order));
  if (kind < BlockKind::semidefinite || kind > BlockKind::dual_power)
    throw InvalidData(Cause::index, "there is no such kind of block");
  if (kind >= BlockKind::power)
    throw InvalidData(Cause::size, "a power cone needs an exponent: use add_power_block");
  if (kind >= BlockKind::exponential && order != 3)
    throw InvalidData(Cause::size, fmt::format("an exponential cone has order 3, not {}", order));
  if (order < 1 || order > kMost) {
    throw InvalidData(Cause::size, fmt::format("a block's order must be from 1 to {}, not {}", kMost, order));
  }
  if (std::ssize(draft_.blocks_) == kMost) throw InvalidData(Cause::size, "there are too many blocks");
  draft_.blocks_.push_back({kind, static_cast<std::int32_t>(order)});
  return static_cast<std::int32_t>(draft_.blocks_.size() - 1);
}

std::int32_t ProblemBuilder::add_power_block(BlockKind kind, double exponent) {
  if (kind != BlockKind::power && kind != BlockKind::dual_power)
    throw InvalidData(Cause::index, "only a power cone has an exponent");
  if (!(exponent > 0 && exponent < 1))
    throw InvalidData(Cause::size,
                      fmt::format("the exponent of a power cone must be between 0 and 1, not {}", exponent));
  const std::int32_t block = add_block(BlockKind::free, 3);
  draft_.blocks_.back() = {kind, 3, exponent};
  return block;
}

std::int32_t ProblemBuilder::add_hermitian_block(std::int64_t order) {
  if (order < 1 || order > kMost / 2)
    throw InvalidData(
        Cause::size, fmt::format("a Hermitian block's order must be from 1 to {}, not {}", kMost / 2, order));
  return draft_.hermitian_.emplace_back(add_block(BlockKind::semidefinite, 2 * order));
}

std::int32_t ProblemBuilder::add_constraint(double rhs) {
  if (!std::isfinite(rhs)) throw InvalidData(Cause::not_finite, "a right-hand side is not a finite number");
  if (std::ssize(draft_.rhs_) == kMost) throw InvalidData(Cause::size, "there are too many constraints");
  draft_.rhs_.push_back(rhs);
  return static_cast<std::int32_t>(draft_.rhs_.size());
}

void ProblemBuilder::add_entry(std::int64_t matrix, std::int64_t block, std::int64_t row, std::int64_t column,
                               double value) {
  add_complex_entry(matrix, block, row, column, value);
}

void ProblemBuilder::add_complex_entry(std::int64_t matrix, std::int64_t block, std::int64_t row,
                                       std::int64_t column, std::complex<double> value) {
  const Entry entry = core::checked_entry(draft_.blocks_, std::ssize(draft_.rhs_), matrix, block, row, column,
                                          value.real(), 0);
  if (!draft_.is_hermitian(entry.block)) {
    if (value.imag() != 0)
      throw InvalidData(Cause::not_finite,
                        fmt::format("block {} is not Hermitian, and its entries must be real", block));
    draft_.entries_.push_back(entry);
    return;
  }
  const std::int32_t n = draft_.blocks_[block].order / 2;
  if (entry.column >= n)
    throw InvalidData(Cause::index,
                      fmt::format("({}, {}) is outside block {}, which has order {}", row, column, block, n));
  core::check_imaginary(draft_.blocks_[block], entry, value.imag());
  core::embed(entry, n, row <= column ? value.imag() : -value.imag(), 1, draft_.entries_);
}

void ProblemBuilder::add_quadratic(std::int64_t i, std::int64_t j, double value) {
  if (std::min(i, j) < 1 || std::max(i, j) > std::ssize(draft_.rhs_))
    throw InvalidData(Cause::index, fmt::format("({}, {}) is outside P, whose rows count from 1 to {}", i, j,
                                                draft_.rhs_.size()));
  if (!std::isfinite(value)) throw InvalidData(Cause::not_finite, "an entry of P is not a finite number");
  quadratic_.push_back(
      {0, 0, static_cast<std::int32_t>(std::min(i, j)), static_cast<std::int32_t>(std::max(i, j)), value});
}

void ProblemBuilder::add_constant(double value) {
  if (!std::isfinite(draft_.constant_ + value))
    throw InvalidData(Cause::not_finite, "the constant of the objective is not a finite number");
  if (const double lost = core::add_with_remainder(draft_.constant_, value); lost != 0)
    draft_.remainders_.push_back({0, core::ExactTerm::kRhs, 0, 0, lost});
}

Problem ProblemBuilder::build(Duplicates duplicates) const {
  Problem problem = draft_;
  std::vector<Entry>& quadratic = problem.quadratic_ = quadratic_;
  merge(quadratic, duplicates);
  if (!quadratic.empty()) core::add_epigraph(quadratic, problem.blocks_, problem.rhs_, problem.entries_);
  if (problem.blocks_.empty()) throw InvalidData(Cause::size, "a problem needs at least one block");
  merge(problem.entries_, duplicates, &problem.remainders_);
  return problem;
}

}  // namespace krysdp
