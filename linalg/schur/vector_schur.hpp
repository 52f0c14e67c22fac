// The share of M from all blocks that are vectors. It is B Σ Bᵀ, where B has a column of A for each number,
// and a column A v for each term of rank one in D. A column that is too long for a sparse factor is left out.
// The densest constraints come first in M, and where they make a dense *panel* of B, BLAS forms their corner.
// The rest goes entry by entry.
#pragma once

#include <vector>

#include "linalg/factor/product_form.hpp"
#include "linalg/schur/scaling_map.hpp"

namespace krysdp::linalg {

class VectorSchur {
 public:
  /// Row k of M belongs to constraint order[k]. Columns of more than `longest` rows are left out.
  VectorSchur(const ConstraintMap& constraints, const std::vector<Index>& order, Index longest);

  [[nodiscard]] double work() const { return work_; }
  void prepare(const ScalingMap& map);
  /// These do for column j of M what BlockSchur's functions do for a part.
  void add_column(Index j, double* column) const;
  void list_rows(Index j, std::vector<Index>& rows) const;

  [[nodiscard]] Index left_out_count() const { return std::ssize(left_out_); }
  /// After prepare(): the columns that were left out, and their weights. The positive ones come first.
  [[nodiscard]] std::pair<SparseMatrix, Vector> left_out() const;
  /// Likewise the others.
  [[nodiscard]] std::pair<SparseMatrix, Vector> kept() const;

 private:
  struct Use {
    Index column, entry, from;  // of B: the entry meets those from this one on
  };
  struct Member {
    Index block;
    Index first, last, terms;  // its columns: those of its numbers, then of its terms
  };

  void form_columns(const std::vector<Index>& order);
  std::vector<bool> leave_out(Index longest);
  void choose_panel(const std::vector<bool>& kept);
  [[nodiscard]] double panel_gain(Index column, Index height) const;
  void prepare_member(const Member& member, const BlockMap& map);
  void multiply_panel();
  [[nodiscard]] std::pair<SparseMatrix, Vector> select(const std::vector<Index>& columns) const;

  const ConstraintMap& constraints_;
  std::vector<Member> members_;
  SparseMatrix b_;
  Vector weights_;
  std::vector<Index> starts_;  // of each row's uses
  std::vector<Use> uses_;
  std::vector<Index> left_out_, panel_;
  Index height_ = 0;  // of the panel
  Vector product_, scratch_, sums_;
  double work_ = 0;
};

}  // namespace krysdp::linalg
