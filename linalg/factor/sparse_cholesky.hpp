// A sparse factorisation P A Pᵀ = L Lᵀ, analysed once by CHOLMOD and factored many times. CHOLMOD's
// supernodal code takes one thread, cannot be stopped, and transposes A in each call, so PanelCholesky does
// that part where A is given.
#pragma once

#include <memory>
#include <vector>

#include "linalg/factor/panel_solver.hpp"
#include "linalg/factor/product_form.hpp"
#include "linalg/sparse/sparse_matrix.hpp"

namespace krysdp::linalg {

class ExtendedCholesky;
template <class Real>
class PanelCholesky;

class SparseCholesky {
 public:
  enum class Form {
    lower,  ///< the matrix given is the lower triangle of A
    gram    ///< the matrix given is B, and A = B Bᵀ
  };

  using Column = FactorColumn;

  /// Whether the factor will be used often enough to repay a costlier ordering. `extended` is `often`, for
  /// factor_extended().
  enum class Use { once, often, extended };

  /// Orders and analyses the pattern. Takes no memory for the factor yet.
  SparseCholesky(const SparseMatrix& pattern, Form form, Use use = Use::once);
  ~SparseCholesky();
  SparseCholesky(const SparseCholesky&) = delete;
  SparseCholesky& operator=(const SparseCholesky&) = delete;

  [[nodiscard]] double nonzeros() const { return nonzeros_; }
  [[nodiscard]] double flops() const { return flops_; }
  [[nodiscard]] double factor_work() const;
  [[nodiscard]] double solve_work() const;
  [[nodiscard]] double bytes() const;
  /// The order of the largest dense triangle in L.
  [[nodiscard]] Index widest() const;

  /// Factors A + shift I, for a matrix with the analysed pattern. False if that is not positive definite.
  bool factor(
      const SparseMatrix& matrix, double shift = 0, const Poll& poll = [] {});
  /// The same in double-double arithmetic, for a matrix whose entries have these low parts.
  bool factor_extended(const SparseMatrix& matrix, View low, const Poll& poll);

  /// Says how many dense columns add_columns() will get, for the counts of work and memory.
  void expect_columns(Index count) { dense_columns_ = count; }
  /// After factor(): A becomes A + B diag(weights) Bᵀ, for the two solves below but not for L. Positive
  /// weights come first. False if that is not positive definite.
  bool add_columns(const SparseMatrix& b, View weights);
  [[nodiscard]] bool has_dense_columns() const { return dense_columns_ > 0; }

  /// x = A⁻¹ x. Without dense columns it allocates nothing.
  void solve(Span x) const;
  /// The same in the permuted order.
  void solve_permuted(double* x) const;
  /// x = L⁻¹ x and x = L⁻ᵀ x, in the permuted order.
  void forward(double* x) const;
  void backward(double* x) const;

  [[nodiscard]] Index order() const { return static_cast<Index>(factor_->n); }
  /// Row k of L belongs to row permutation()[k] of A.
  [[nodiscard]] const Index* permutation() const { return static_cast<const Index*>(factor_->Perm); }
  [[nodiscard]] const std::vector<Column>& columns() const { return columns_; }

 private:
  void analyse(const SparseMatrix& pattern, Use use);
  bool factor_in_form(const SparseMatrix& matrix, double shift, const Poll& poll);
  void index_columns();
  const SparseMatrix& permuted_upper(const SparseMatrix& matrix);
  void adopt(const Supernodes& shape, const double* values, const PanelSolver& solver);
  [[nodiscard]] bool has_panels() const { return factor_->is_super != 0 && form_ == Form::lower; }

  Cholmod context_;
  cholmod_factor* factor_ = nullptr;
  std::unique_ptr<ExtendedCholesky> extended_;
  std::unique_ptr<PanelCholesky<double>> panels_;
  SparseMatrix upper_;
  std::vector<Index> places_;            // of A's entries in the panels, or of upper_'s in A
  const PanelSolver* solver_ = nullptr;  // and their values, if there are panels
  const double* panel_values_ = nullptr;
  bool forms_gram_;
  Form form_;
  double nonzeros_ = 0, flops_ = 0;
  std::vector<Column> columns_;
  Index dense_columns_ = 0;
  ProductForm dense_;
  mutable Vector permuted_;
};

/// An upper bound on the nonzeros of B Bᵀ, which costs nothing to find. Longer columns do not count.
double gram_nonzeros_bound(const SparseMatrix& b, Index longest = kAnyLength);
/// longest_kept() for the columns of B.
Index longest_kept(const SparseMatrix& b);

}  // namespace krysdp::linalg
