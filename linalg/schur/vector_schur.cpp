#include "linalg/schur/vector_schur.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "linalg/dense/dense.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::linalg {

VectorSchur::VectorSchur(const ConstraintMap& constraints, const std::vector<Index>& order, Index longest)
    : constraints_(constraints), starts_(constraints.count() + 1) {
  form_columns(order);
  const std::vector<bool> kept = leave_out(longest);
  choose_panel(kept);
  const auto for_uses = [&](const auto& visit) {
    auto panel = panel_.begin();
    for (Index c = 0; c < b_.column_count(); ++c) {
      const bool in_panel = panel != panel_.end() && *panel == c;
      panel += in_panel ? 1 : 0;
      const Index below = in_panel ? b_.place(height_, c) : b_.begin(c);
      for (Index k = b_.begin(c); kept[c] && below < b_.end(c) && k < b_.end(c); ++k)
        visit(Use{c, k, std::max(k, below)});
    }
  };
  for_uses([&](const Use& use) { ++starts_[b_.rows()[use.entry] + 1]; });
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  uses_.resize(starts_.back());
  std::vector<Index> next = starts_;
  for_uses([&](const Use& use) {
    uses_[next[b_.rows()[use.entry]]++] = use;
    work_ += work::kGather * static_cast<double>(b_.end(use.column) - use.from);
  });
  work_ += static_cast<double>(height_ * height_) * static_cast<double>(panel_.size());
}

void VectorSchur::form_columns(const std::vector<Index>& order) {
  const BlockLayout& layout = constraints_.layout();
  std::vector<Index> member_of(layout.count(), -1);
  Index columns = 0;
  for (Index b = 0; b < layout.count(); ++b) {
    if (layout[b].stride > 0) continue;
    member_of[b] = std::ssize(members_);
    const Index last = columns + std::ssize(constraints_.support(b));
    const std::array<Index, 3> terms = layout[b].cone->terms(layout[b].order);
    members_.push_back({b, columns, last, std::ssize(terms) - std::ranges::count(terms, 0)});
    columns = last + members_.back().terms;
  }
  std::vector<Triplet> triplets;
  for (Index row = 0; row < constraints_.count() && columns > 0; ++row) {
    constraints_.for_parts(order[row], [&](Index b, const ConstraintPart& part) {
      if (member_of[b] < 0) return;
      const Member& member = members_[member_of[b]];
      const Index shift = member.first - (constraints_.support(b).data() - part.support);
      for (std::size_t k = 0; k < part.places.size(); ++k)
        triplets.push_back({row, part.places[k] + shift, part.values[k]});
      const Index leading = part.support[part.places.front()].row;
      for (Index term = 0; term < member.terms; ++term) {
        if (leading < layout[b].cone->terms(layout[b].order)[term])
          triplets.push_back({row, member.last + term, 0});
      }
    });
  }
  b_ = SparseMatrix(constraints_.count(), columns, triplets);
  weights_.resize(columns);
  sums_.resize(columns > 0 ? constraints_.count() : 0);
}

// Returns which columns are kept.
std::vector<bool> VectorSchur::leave_out(Index longest) {
  std::vector<bool> kept(b_.column_count());
  for (Index c = 0; c < b_.column_count(); ++c) kept[c] = b_.length(c) <= longest;
  // Without its positive term, a block's negative one would make the rest of M indefinite.
  for (const Member& member : members_) {
    if (member.terms == 2 && !kept[member.last]) kept[member.last + 1] = false;
  }
  for (Index c = 0; c < b_.column_count(); ++c) {
    if (!kept[c]) left_out_.push_back(c);
  }
  return kept;
}

double VectorSchur::panel_gain(Index column, Index height) const {
  const auto inside = static_cast<double>(b_.place(height, column) - b_.begin(column));
  const auto rows = static_cast<double>(height);
  return work::kStream * inside * inside - rows * (rows + 8 * work::kStream);
}

void VectorSchur::choose_panel(const std::vector<bool>& kept) {
  constexpr Index kLowest = 16;
  std::vector<Index> candidates;
  for (Index c = 0; c < b_.column_count(); ++c) {
    if (kept[c] && b_.length(c) >= kLowest) candidates.push_back(c);
  }
  double best = 0;
  for (Index height = b_.row_count(); height >= kLowest && !candidates.empty(); height -= height / 8) {
    // The corner becomes dense in a sparse M too.
    double gain = -work::cholesky(static_cast<double>(height));
    for (const Index c : candidates) gain += std::max(0.0, panel_gain(c, height));
    if (gain > best) std::tie(best, height_) = std::pair(gain, height);
  }
  std::ranges::copy_if(candidates, std::back_inserter(panel_),
                       [&](Index c) { return panel_gain(c, height_) > 0; });
}

void VectorSchur::prepare(const ScalingMap& map) {
  for (const Member& member : members_) prepare_member(member, map[member.block]);
  if (!panel_.empty()) multiply_panel();
}

void VectorSchur::prepare_member(const Member& member, const BlockMap& map) {
  const Block& block = constraints_.layout()[member.block];
  const Index n = block.order;
  if (std::ssize(scratch_) < (1 + member.terms) * n) scratch_.resize((1 + member.terms) * n);
  map.expand(scratch_.data(), weights_.data() + member.last, scratch_.data() + n, n);
  const std::span<const Position> support = constraints_.support(member.block);
  for (Index c = member.first; c < member.last; ++c) weights_[c] = scratch_[support[c - member.first].row];
  for (Index term = 0; term < member.terms; ++term) {
    const Index leading = block.cone->terms(n)[term];
    for (Index c = member.first; c < member.last && support[c - member.first].row < leading; ++c) {
      const double factor = scratch_[(1 + term) * n + support[c - member.first].row];
      for (Index k = b_.begin(c); k < b_.end(c); ++k) sums_[b_.rows()[k]] += factor * b_.values()[k];
    }
    for (Index k = b_.begin(member.last + term); k < b_.end(member.last + term); ++k)
      b_.values()[k] = std::exchange(sums_[b_.rows()[k]], 0.0);
  }
}

void VectorSchur::multiply_panel() {
  constexpr Index kWidth = 256;
  const Index height = height_;
  product_.assign(height * height, 0.0);
  Vector dense(height * kWidth);
  for (const double sign : {1.0, -1.0}) {
    Index width = 0;
    for (const Index c : panel_) {
      if (sign * weights_[c] > 0) {
        const double root = std::sqrt(sign * weights_[c]);
        double* column = &dense[height * width++];
        std::fill_n(column, height, 0.0);
        for (Index k = b_.begin(c); k < b_.end(c) && b_.rows()[k] < height; ++k)
          column[b_.rows()[k]] = root * b_.values()[k];
      }
      if (width == kWidth || (width > 0 && c == panel_.back()))
        add_gram(height, std::exchange(width, 0), sign, dense.data(), product_.data());
    }
  }
}

void VectorSchur::add_column(Index j, double* column) const {
  const Index* rows = b_.rows();
  const double* values = b_.values();
  for (Index u = starts_[j]; u < starts_[j + 1]; ++u) {
    const auto [c, entry, from] = uses_[u];
    const double factor = weights_[c] * values[entry];
    if (factor == 0) continue;
    for (Index k = from, end = b_.end(c); k < end; ++k) column[rows[k]] += factor * values[k];
  }
  for (Index i = j; i < height_; ++i) column[i] += product_[i + j * height_];
}

void VectorSchur::list_rows(Index j, std::vector<Index>& rows) const {
  for (Index u = starts_[j]; u < starts_[j + 1]; ++u)
    rows.insert(rows.end(), b_.rows() + uses_[u].from, b_.rows() + b_.end(uses_[u].column));
  for (Index i = j; i < height_; ++i) rows.push_back(i);
}

std::pair<SparseMatrix, Vector> VectorSchur::left_out() const {
  std::vector<Index> columns = left_out_;
  std::erase_if(columns, [&](Index c) { return weights_[c] == 0; });
  std::stable_partition(columns.begin(), columns.end(), [&](Index c) { return weights_[c] > 0; });
  return select(columns);
}

std::pair<SparseMatrix, Vector> VectorSchur::kept() const {
  std::vector<Index> columns;
  for (Index c = 0; c < b_.column_count(); ++c) {
    if (!std::ranges::binary_search(left_out_, c)) columns.push_back(c);
  }
  return select(columns);
}

std::pair<SparseMatrix, Vector> VectorSchur::select(const std::vector<Index>& columns) const {
  Vector weights(columns.size());
  std::ranges::transform(columns, weights.begin(), [&](Index c) { return weights_[c]; });
  return {b_.select_columns(columns), std::move(weights)};
}

}  // namespace krysdp::linalg
