// Forms M = A D Aᵀ from the sparse data, one column to a thread.
//
// As in Fujisawa, Kojima and Nakata (1997), constraints are taken densest first, so that column j needs only
// the sparser Aᵢ, and each Aⱼ gets the cheapest of three formulas for G = P Aⱼ Q: two dense products; one
// thin product of its outer-product terms; or only the entries of G that the remaining Aᵢ read.
#pragma once

#include <vector>

#include "linalg/constraint_map.hpp"
#include "linalg/outer_products.hpp"
#include "linalg/parallel.hpp"
#include "linalg/scaling_map.hpp"

namespace krysdp::linalg {

class SchurAssembler {
 public:
  explicit SchurAssembler(const ConstraintMap& constraints);

  /// Row k of the assembled matrix belongs to constraint order()[k].
  [[nodiscard]] const std::vector<Index>& order() const { return order_; }
  [[nodiscard]] double work() const { return work_; }

  /// The pattern of the lower triangle.
  [[nodiscard]] SparseMatrix pattern() const;
  /// Fills the lower triangle of a dense m × m matrix, or the values of pattern().
  void assemble(const ScalingMap& map, double* matrix, const Poll& poll) const;
  void assemble(const ScalingMap& map, SparseMatrix& matrix, const Poll& poll) const;

 private:
  enum class Formula { sampled, thin, dense };

  // What one constraint has in one full block.
  struct Part {
    Index row;          // in the assembled matrix
    Index begin, end;   // of its entries
    Index first, last;  // of its terms
    std::int32_t block;
    Formula formula;
  };
  struct Scratch {
    Vector factors, product, column;
  };

  void split_into_parts();
  void choose_formulas();
  void add_column(Index column, const ScalingMap& map, Scratch& scratch, double* out) const;
  void form_factors(const Part& part, const double* p, const double* q, double* left, double* right) const;
  template <Index kTerms>
  void add_sampled(Index part, const double* rows, double* sums, double* out) const;
  void add_part(Index part, const ScalingMap& map, Scratch& scratch, double* out) const;
  template <class Body>
  void for_columns(const Poll& poll, const Body& body) const;

  const ConstraintMap& constraints_;
  std::vector<Index> order_, row_of_;
  std::vector<Part> parts_;  // by block, then row
  std::vector<Index> block_ends_;
  std::vector<std::vector<Index>> parts_of_row_;
  std::vector<LowerEntry> entries_;  // doubled off the diagonal
  std::vector<OuterProduct> terms_;
  double work_ = 0;
};

/// Each block makes a dense part of M. These are sums over those parts, as if they did not overlap.
struct SchurSize {
  double nonzeros;  ///< in the lower triangle
  double flops;     ///< of Cholesky
};
SchurSize schur_size(const ConstraintMap& constraints);

}  // namespace krysdp::linalg
