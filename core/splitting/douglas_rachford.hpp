// Douglas–Rachford splitting: the ADMM of Wen, Goldfarb and Yin (2010) in one variable V = X − t S.
//
//     X = V₊,      S = (X − V) / t,      y = (A Aᵀ)⁻¹ A (C − S),
//     V ← V + Aᵀ (A Aᵀ)⁻¹ (b − A X) − t (C − S − Aᵀy).
//
// X and S are always in the cone and complementary, and the two residuals fall. The split system is the
// linearisation of this step. But this step needs no central path, so degeneracy slows it far less.
#pragma once

#include "core/cones/iterate.hpp"
#include "krylov/anderson.hpp"
#include "krylov/projector.hpp"

namespace krysdp::core {

class DouglasRachford {
 public:
  /// Analyses A Aᵀ. The first step factors it, and starts from V = 0: an interior point is no better.
  explicit DouglasRachford(const Model& model);

  /// The memory of the dense parts, known beforehand, and that of the sparse factor.
  static double dense_bytes(const linalg::ConstraintMap& a);
  [[nodiscard]] double factor_bytes() const { return projector_.bytes(); }
  /// The counted work of a step without its sparse solves, which is known beforehand, and with them.
  static double dense_work(const linalg::BlockLayout& layout);
  [[nodiscard]] double step_work() const;
  [[nodiscard]] double start_work() const { return projector_.setup_work(); }

  /// Sets point() and residuals() from V, and then moves V.
  void step();
  /// t makes the two parts of a step equally long, which is fastest. After this call it makes the two DIMACS
  /// errors equal instead, which gives the better point where convergence is slow.
  void balance_errors() { balances_errors_ = true; }

  [[nodiscard]] const Point& point() const { return point_; }
  [[nodiscard]] const Residuals& residuals() const { return residuals_; }

 private:
  void split_v();
  bool rebalance(double primal, double dual);

  const Model& model_;
  krylov::Packing packing_;
  krylov::Projector projector_;
  krylov::Anderson anderson_;
  Point point_;
  Residuals residuals_;
  Vector v_, change_, rows_;
  double t_ = 1;
  bool balances_errors_ = false;
  double last_change_ = 0;
  Index steps_ = 0, samples_ = 0;
  double imbalance_ = 0;  // the sum of log(primal / dual) over the window
};

}  // namespace krysdp::core
