// Cholesky's factorisation in double-double arithmetic, on the supernodes of CHOLMOD's analysis. Only the
// factorisation needs the digits: rounded to double, L is as accurate as the R of a QR factorisation of a
// root of the matrix.
#pragma once

#include <vector>

#include "linalg/extended/double_double.hpp"
#include "linalg/parallel.hpp"
#include "linalg/sparse_matrix.hpp"

namespace krysdp::linalg {

class ExtendedCholesky {
 public:
  /// The analysis must be supernodal, and outlive this.
  explicit ExtendedCholesky(const cholmod_factor& analysis);

  /// `lower` has the analysed pattern and the high parts. False if the matrix is not positive definite.
  bool factor(const SparseMatrix& lower, View low, const Poll& poll);
  /// The columns of L, rounded.
  [[nodiscard]] FactorColumn column(Index j) const;

 private:
  // Some columns of a supernode, stored in full from the first one's diagonal down.
  struct Panel {
    Index first, width, height;
    const Index* rows;
    Index offset;
  };

  void load(const SparseMatrix& lower, View low);
  bool factor_panel(const Panel& panel);
  void update(const Panel& source, Index begin, Index end);

  std::vector<Panel> panels_;
  std::vector<Index> panel_of_, place_of_;  // for each column of L, and each row of the matrix
  Index size_ = 0;
  DoubleDoubles values_;
};

}  // namespace krysdp::linalg
