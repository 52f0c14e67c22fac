// Forms M = A D Aᵀ from the blocks' shares, a few columns to a thread. Constraints are taken densest first,
// so that column j needs only the sparser Aᵢ.
#pragma once

#include <vector>

#include "linalg/schur/vector_schur.hpp"

namespace krysdp::linalg {

class SchurAssembler {
 public:
  /// Longer columns of the blocks that are vectors are left out of M: see vectors().
  explicit SchurAssembler(const ConstraintMap& constraints, Index longest = kAnyLength);

  [[nodiscard]] const VectorSchur& vectors() const { return *vectors_; }
  void prepare_vectors(const ScalingMap& map) const { vectors_->prepare(map); }

  /// Row k of the assembled matrix belongs to constraint order()[k].
  [[nodiscard]] const std::vector<Index>& order() const { return order_; }
  [[nodiscard]] double work() const { return work_; }
  /// What the maps Uᵀ P U and Uᵀ Q U of the frames take.
  [[nodiscard]] double lifted_bytes() const;

  /// The pattern of the lower triangle.
  [[nodiscard]] SparseMatrix pattern() const;
  /// Fills the lower triangle of a dense m × m matrix, or the values of pattern().
  void assemble(const ScalingMap& map, double* matrix, const Poll& poll) const;
  void assemble(const ScalingMap& map, SparseMatrix& matrix, const Poll& poll) const;
  /// Is called with j and column j, from any thread. It must set the column, from row j down, to zero.
  using Take = std::function<void(Index, double*)>;
  void assemble(const ScalingMap& map, const Take& take, const Poll& poll) const;
  /// The same in parts: prepare(), and then the columns first, first + step and so on, before `end`.
  void prepare(const ScalingMap& map) const;
  void form_columns(const ScalingMap& map, Index first, Index step, Index end, const Workspaces& spaces,
                    const Take& take) const;

 private:
  struct Share {
    Index block, part;
  };

  Frames frames_;
  mutable std::map<Index, std::unique_ptr<BlockMap>> lifted_;
  std::vector<Index> order_;
  std::unique_ptr<VectorSchur> vectors_;
  std::vector<std::unique_ptr<BlockSchur>> blocks_;
  std::vector<Share> shares_;     // by row
  std::vector<Index> starts_{0};  // of each row's shares
  double work_ = 0;
};

/// Each block makes dense parts of M. These are sums over those parts, as if they did not overlap.
struct SchurSize {
  double nonzeros;  ///< in the lower triangle
  double flops;     ///< of Cholesky
  Index longest;    ///< of the columns that count: longer ones are best left out of a sparse factor
};
SchurSize schur_size(const ConstraintMap& constraints);

}  // namespace krysdp::linalg
