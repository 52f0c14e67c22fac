// The equations of optimality, linearised at a solution. With V = X − t S and its projection Π on the cones,
// X and S are complementary exactly if X = Π(V). So with the derivative F of Π, a change obeys
//
//     A ΔX = r_p,      Aᵀ Δy + ΔS = R_d,      (I − F) ΔX + t F ΔS = G.
//
// That needs no interior point, and so serves an answer from any engine. It is singular where X or y is not
// unique, and F is not defined where they are not strictly complementary.
#pragma once

#include "core/derivatives/inverses.hpp"

namespace krysdp::core {

class Jacobian {
 public:
  /// Each may be empty, for zero.
  struct Sides {
    View primal, dual, complementarity{};
  };
  struct Outcome {
    double residual;  ///< true, as a share of the right-hand side
    Index steps;
  };

  /// Chooses the cheaper inverse that the options allow. Throws OutOfMemory.
  Jacobian(const Model& model, const Point& point, Context& context);

  /// The dense matrices, without an inverse.
  static double bytes(const linalg::BlockLayout& layout);
  /// Linearises at another point.
  void move_to(const Point& point);
  /// That point, with X and S made complementary.
  [[nodiscard]] const Point& point() const { return point_; }
  /// What it leaves in the linear equations, and its distance from where F is not defined. Both are over ‖V‖.
  [[nodiscard]] double error() const { return error_; }
  [[nodiscard]] double margin() const { return margin_; }

  /// Refines until the residual is this share, or has stopped falling. If it is not `patient`, a slow fall is
  /// taken for a singular system.
  Outcome solve(const Sides& sides, double share, bool patient, Point& change, Context& context);
  /// Takes Newton steps until they are shorter than `enough`. Returns the length of the next, over ‖V‖: that
  /// is about the distance to the solution.
  double polish(double enough, Context& context);
  /// A change that meets the equations with zero sides, to this share, and is as near the vector as comes
  /// easily.
  Point null_part(Pair vector, double share, Context& context);
  /// R becomes the G for which the third equation is ΔX S + X ΔS + (its transpose) = R.
  void divide(Span r) const;
  /// A real block whose data embed Hermitian ones has many solutions, of which only the Hermitian one counts.
  void make_hermitian(Span matrix) const;
  /// ‖(ΔX, t Δy)‖.
  [[nodiscard]] double norm(const Point& change) const;
  [[nodiscard]] double ratio() const { return t_; }
  [[nodiscard]] bool is_direct() const { return is_direct_; }

 private:
  void engage(Context& context) const;
  void choose(Context& context);
  bool turn_to_factor(double spent, Context& context);
  void multiply(const Pair& in, Pair& out) const;
  Outcome refine(const Pair& right, double share, bool patient, Pair& solution, Context& context);

  const Model& model_;
  std::vector<linalg::Block> hermitian_;
  linalg::ProjectionMap f_;
  std::unique_ptr<Inverse> inverse_;
  bool is_direct_ = false;
  Point point_;
  double t_, size_ = 1, error_ = kInfinity, margin_ = 0;
};

}  // namespace krysdp::core
