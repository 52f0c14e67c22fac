#include "linalg/factor/fill.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/sparse/disjoint_sets.hpp"

namespace krysdp::linalg {
namespace {

// The graph of a matrix, without the dense rows, which an ordering leaves to the end.
class Layers {
 public:
  explicit Layers(const SparseMatrix& lower)
      : lower_(lower), upper_(lower.transpose()), level_(lower.column_count(), kUnseen) {
    const double dense = 10 * std::sqrt(static_cast<double>(level_.size()));
    for (Index i = 0; i < std::ssize(level_); ++i) {
      if (static_cast<double>(lower_.length(i) + upper_.length(i)) > dense) level_[i] = kDense;
    }
    for (Index root = 0; root < std::ssize(level_); ++root) {
      if (level_[root] == kUnseen) search_from(root);
    }
  }

  // The vertices of a level that deeper levels connect are a separator.
  [[nodiscard]] Index widest_separator() const {
    DisjointSets sets(std::ssize(level_));
    std::vector<Index> counts(level_.size());
    Index widest = 0;
    for (auto first = order_.rbegin(), last = first; first != order_.rend(); first = last) {
      const Index level = level_[*first];
      last = std::find_if(first, order_.rend(), [&](Index i) { return level_[i] != level; });
      const std::span<const Index> layer(last.base(), first.base());
      for (const Index i : layer) {
        for_neighbours(i, [&](Index j) {
          if (level_[j] >= level) sets.join(j, i);
        });
      }
      for (const Index i : layer) widest = std::max(widest, ++counts[sets.find(i)]);
      for (const Index i : layer) counts[sets.find(i)] = 0;
    }
    return widest;
  }

 private:
  static constexpr Index kUnseen = -1, kDense = -2;

  template <class Visit>
  void for_neighbours(Index i, const Visit& visit) const {
    for (const SparseMatrix* half : {&lower_, &upper_})
      std::for_each(half->rows() + half->begin(i), half->rows() + half->end(i), visit);
  }

  void search_from(Index root) {
    level_[root] = 0;
    order_.push_back(root);
    for (std::size_t next = order_.size() - 1; next < order_.size(); ++next) {
      const Index i = order_[next];
      for_neighbours(i, [&](Index j) {
        if (level_[j] != kUnseen) return;
        level_[j] = level_[i] + 1;
        order_.push_back(j);
      });
    }
  }

  const SparseMatrix& lower_;
  SparseMatrix upper_;
  std::vector<Index> level_, order_;
};

}  // namespace

bool fills_in(const SparseMatrix& lower) {
  const auto is_beyond = [&](Index order) {
    return std::pow(static_cast<double>(order), 3) / 3 > affordable_flops(lower.nonzeros());
  };
  // With few entries in a row, elimination shrinks the separators of the layers, and an ordering is quick.
  constexpr Index kFewEntries = 5;
  return is_beyond(lower.column_count()) && lower.nonzeros() > kFewEntries * lower.column_count() &&
         is_beyond(Layers(lower).widest_separator());
}

}  // namespace krysdp::linalg
