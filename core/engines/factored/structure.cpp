#include "core/engines/factored/structure.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "linalg/cones/semidefinite/outer_products.hpp"
#include "linalg/sparse/disjoint_sets.hpp"

namespace krysdp::core::factored {
namespace {

constexpr std::size_t kLargestFrame = 8;

class Analyst {
 public:
  explicit Analyst(const Problem& problem)
      : problem_(problem), matrices_(problem.rhs().size() + 1), used_(matrices_.size()) {
    Index count = 0;
    for (const BlockShape& shape : problem.blocks())
      first_rows_.push_back(std::exchange(count, count + shape.order));
    const std::vector<Entry>& all = problem.entries();
    for (auto first = all.begin(), last = first; first != all.end(); first = last) {
      last =
          std::find_if(first, all.end(), [&](const Entry& entry) { return entry.matrix != first->matrix; });
      matrices_[first->matrix] = {first, last};
    }
    result_.t.assign(count, 1);
    patch_of_.assign(count, -1);
  }

  Structure run(const linalg::Poll& poll) {
    std::vector<Index> by_size;
    for (Index k = 1; k < std::ssize(matrices_); ++k) {
      if (!matrices_[k].empty() && matrices_[k].front().row == matrices_[k].front().column)
        by_size.push_back(k);
    }
    std::ranges::stable_sort(by_size, {}, [&](Index k) { return matrices_[k].size(); });
    for (const Index k : by_size) try_sphere(k);
    join_frames();
    for (Index i = 0; i < result_.rows(); ++i) {
      if (patch_of_[i] < 0) result_.loose_rows.push_back(i);
    }
    result_.cost = terms_of(0);
    double sum = 0;  // makes the mean row of C have a sum of magnitudes of 1
    for (const Term& term : result_.cost) sum += (term.row == term.column ? 1 : 2) * std::abs(term.value);
    result_.cost_unit = sum > 0 ? sum / static_cast<double>(result_.rows()) : 1;
    for (Term& term : result_.cost) term.value /= -result_.cost_unit;
    for (Index k = 1; k < std::ssize(matrices_); ++k) {
      if (k % 65536 == 0) poll();
      if (!used_[k] && !try_kernel(k)) add_general(k);
    }
    return std::move(result_);
  }

 private:
  [[nodiscard]] Index number(const Entry& entry, bool column = false) const {
    return first_rows_[entry.block] + (column ? entry.column : entry.row);
  }

  [[nodiscard]] Term term_of(const Entry& entry) const {
    const auto i = static_cast<std::int32_t>(number(entry));
    const auto j = static_cast<std::int32_t>(number(entry, true));
    return {i, j, entry.value * result_.t[i] * result_.t[j]};
  }

  [[nodiscard]] std::vector<Term> terms_of(Index k) const {
    std::vector<Term> terms;
    for (const Entry& entry : matrices_[k]) {
      terms.push_back(term_of(entry));
    }
    return terms;
  }

  void try_sphere(Index k) {
    const double rhs = problem_.rhs()[k - 1];
    const auto fits = [&](const Entry& entry) {
      return entry.row == entry.column && entry.value * rhs > 0 && patch_of_[number(entry)] < 0;
    };
    if (matrices_[k].empty() || !std::ranges::all_of(matrices_[k], fits)) return;
    Patch& patch = result_.patches.emplace_back(Patch{{}, false, {{k - 1, 1 / rhs}}});
    for (const Entry& entry : matrices_[k]) {
      patch.rows.push_back(number(entry));
      patch_of_[number(entry)] = std::ssize(result_.patches) - 1;
      result_.t[number(entry)] = std::sqrt(rhs / entry.value);
    }
    used_[k] = true;
  }

  // Spheres of one row make a frame if every entry between them is fixed to zero.
  void join_frames() {
    std::vector<Patch>& patches = result_.patches;
    std::map<std::pair<Index, Index>, Origin> zeros;
    linalg::DisjointSets sets(result_.rows());
    const auto is_single = [&](Index row) {
      return patch_of_[row] >= 0 && patches[patch_of_[row]].rows.size() == 1;
    };
    for (Index k = 1; k < std::ssize(matrices_); ++k) {
      if (used_[k] || matrices_[k].size() != 1 || problem_.rhs()[k - 1] != 0) continue;
      const auto [i, j, value] = term_of(matrices_[k].front());
      if (i == j || !is_single(i) || !is_single(j)) continue;
      zeros.emplace(std::pair(i, j), Origin{k - 1, 1 / value});
      sets.join(i, j);
    }
    std::map<Index, std::vector<Index>> groups;
    for (Index i = 0; i < result_.rows() && !zeros.empty(); ++i) groups[sets.find(i)].push_back(i);
    for (const auto& [root, rows] : groups) {
      if (rows.size() == 1 || rows.size() > kLargestFrame) continue;
      Patch frame{rows, true, {}};
      for (std::size_t a = 0; a < rows.size(); ++a) {
        frame.origins.push_back(patches[patch_of_[rows[a]]].origins.front());
        for (std::size_t b = a + 1; b < rows.size(); ++b) {
          if (const auto zero = zeros.find({rows[a], rows[b]}); zero != zeros.end())
            frame.origins.push_back(zero->second);
        }
      }
      if (2 * frame.origins.size() != rows.size() * (rows.size() + 1)) continue;
      for (const Origin& origin : frame.origins) used_[origin.constraint + 1] = true;
      for (const Index row : rows) patches[patch_of_[row]].rows.clear();
      patches.push_back(std::move(frame));
    }
    std::erase_if(patches, [](const Patch& patch) { return patch.rows.empty(); });
  }

  bool try_kernel(Index k) {
    const std::span<const Entry> own = matrices_[k];
    if (problem_.rhs()[k - 1] != 0 || own.empty() || own.front().row != own.front().column ||
        own.front().block != own.back().block)
      return false;
    std::vector<linalg::LowerEntry> entries;
    for (const Entry& entry : own) entries.push_back({entry.column, entry.row, entry.value});
    const std::optional<linalg::OuterProduct> product = linalg::as_rank_one(entries);
    if (!product) return false;
    Kernel kernel;
    double squares = 0;
    for (const auto [row, value] : product->v) {
      const Index i = first_rows_[own.front().block] + row;
      squares += std::pow(kernel.vector.emplace_back(i, value * result_.t[i]).second, 2);
    }
    for (auto& [row, value] : kernel.vector) value /= std::sqrt(squares);
    kernel.origin = {k - 1, 1 / (own.front().value * squares)};
    result_.kernels.push_back(std::move(kernel));
    return true;
  }

  void add_general(Index k) {
    Generals& generals = result_.generals;
    for (const Entry& entry : matrices_[k]) generals.terms.push_back(term_of(entry));
    const std::span terms = std::span(generals.terms).subspan(generals.starts.back());
    double squares = 0;
    for (const Term& term : terms) squares += (term.row == term.column ? 1 : 2) * term.value * term.value;
    const double unit = squares > 0 ? 1 / std::sqrt(squares) : 1;
    for (Term& term : terms) term.value *= unit;
    generals.starts.push_back(std::ssize(generals.terms));
    generals.rhs.push_back(unit * problem_.rhs()[k - 1]);
    generals.origins.push_back({k - 1, unit});
  }

  const Problem& problem_;
  std::vector<Index> first_rows_;
  std::vector<std::span<const Entry>> matrices_;
  std::vector<bool> used_;
  std::vector<Index> patch_of_;
  Structure result_;
};

}  // namespace

Structure find_structure(const Problem& problem, const linalg::Poll& poll) {
  return Analyst(problem).run(poll);
}

}  // namespace krysdp::core::factored
