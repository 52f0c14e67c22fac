// M = B Bᵀ, formed in double-double arithmetic from the root B that the scaling gives in double: the rows
// Gᵀ Aᵢ G for a matrix with W = G Gᵀ, and the weighted columns of the vectors. In double, forming M would
// square the condition number of B and lose as many digits. Here it loses none.
#pragma once

#include "linalg/dense/double_double.hpp"
#include "linalg/schur/schur_assembler.hpp"

namespace krysdp::linalg {

class ExtendedSchur {
 public:
  /// It has the assembler's order, and leaves out the same columns.
  ExtendedSchur(const ConstraintMap& constraints, const SchurAssembler& assembler);

  /// Fills the values of the assembler's pattern() with the high parts. The map must be Nesterov–Todd's.
  void assemble(const ScalingMap& map, SparseMatrix& matrix, Span low, const Poll& poll);

 private:
  struct Part {
    Index row, block;
    Index begin, end;  // of its entries
  };
  struct Term {
    Index row, column;
    double value;  // of a coordinate, without its weight
  };
  struct Scratch {
    DoubleDoubles column, left, image;
    std::vector<Index> touched;
  };

  void multiply_roots(Index block, Index inner, const double* root);
  void multiply_left(const Part& part, Scratch& scratch) const;
  void add_matrix_share(Index part, Scratch& scratch) const;

  const ConstraintMap& constraints_;
  BlockLayout layout_;  // lifted
  const SchurAssembler& assembler_;
  std::vector<Part> parts_;                 // by block and row
  std::vector<Index> block_ends_;           // of each block's parts
  std::vector<std::vector<Index>> shares_;  // the parts of each row
  std::vector<Term> terms_;
  DoubleDoubles w_;
};

}  // namespace krysdp::linalg
