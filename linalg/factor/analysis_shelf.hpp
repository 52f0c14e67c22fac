// The last few analyses of sparse patterns, for a caller that solves similar problems. A copy of one is what
// CHOLMOD would find again, so no result depends on them.
#pragma once

#include <list>
#include <utility>

#include "linalg/sparse/sparse_matrix.hpp"

namespace krysdp::linalg {

class AnalysisShelf {
 public:
  struct Analysis {
    cholmod_factor* factor;
    double nonzeros, flops;
  };
  /// While it lives, the factors of this thread use the shelf.
  class Use {
   public:
    explicit Use(AnalysisShelf& shelf) : outer_(std::exchange(in_use(), &shelf)) {}
    ~Use() { in_use() = outer_; }
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;

   private:
    AnalysisShelf* outer_;
  };

  AnalysisShelf() = default;
  AnalysisShelf(const AnalysisShelf&) = delete;
  AnalysisShelf& operator=(const AnalysisShelf&) = delete;
  ~AnalysisShelf() { allow(0); }

  /// Null if there is none.
  static AnalysisShelf*& in_use();
  /// From now on it holds no more than these bytes.
  void allow(double bytes);
  [[nodiscard]] double bytes() const { return bytes_; }

  /// Null if there is none. `variant` stands for the settings. It is valid until the next call.
  const Analysis* find(const SparseMatrix& pattern, int variant);
  /// For a factor that has no values yet.
  void keep(const SparseMatrix& pattern, int variant, const Analysis& analysis);

 private:
  struct Item {
    int variant;
    Index order;
    std::vector<Index> starts, rows;
    Analysis analysis;
    double bytes;
  };

  Cholmod context_;
  std::list<Item> items_;  // the latest first
  double allowed_ = 0, bytes_ = 0;
};

}  // namespace krysdp::linalg
