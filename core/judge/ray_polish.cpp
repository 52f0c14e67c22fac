#include "core/judge/ray_polish.hpp"

#include "krylov/solvers/solver.hpp"
#include "linalg/schur/scaling_map.hpp"

namespace krysdp::core {
namespace {

// y ↦ A (Z X + X Z) for Z = Aᵀy. In any cone the maps of X + 2I and X + I differ by that product and 3 Z.
// A free variable moves by its Z.
class FactorMoves final : public krylov::Operator<double> {
 public:
  FactorMoves(const linalg::ConstraintMap& a, View x)
      : a_(a),
        once_(a.layout()),
        twice_(a.layout()),
        z_(x.size()),
        part_(x.begin(), x.end()),
        move_(x.size()) {
    for (linalg::ScalingMap* map : {&once_, &twice_}) {
      a.layout().add_identity(1, part_);
      map->assign(part_);
    }
  }

  View move(View y) {
    std::ranges::fill(z_, 0.0);
    a_.add_adjoint(1, y, z_);
    twice_.apply(z_, move_);
    once_.apply(z_, part_);
    linalg::add(-1, part_, move_);
    linalg::add(1, z_, move_);
    a_.layout().clear_free(z_);
    linalg::add(-4, z_, move_);
    return move_;
  }
  void apply(View y, Span out) override { a_.apply(move(y), out); }
  [[nodiscard]] double work() const override { return 4 * a_.layout().product_work() + 2 * a_.work(); }

 private:
  const linalg::ConstraintMap& a_;
  linalg::ScalingMap once_, twice_;
  Vector z_, part_, move_;
};

}  // namespace

// Newton's method on a factor of X. An eigenvalue that has to vanish falls only fourfold in a round, so those
// that are near the residual are taken for zeros at the start.
Vector polish_ray(const linalg::ConstraintMap& a, View x, const linalg::Poll& poll) {
  constexpr Index kSteps = 200;
  constexpr double kGain = 1e-4;       // of a round's linear solve
  constexpr double kRounding = 1e-15;  // in A x, for unit rows and a unit x
  constexpr double kNear = 100;
  Vector ray(x.size());
  linalg::scale(1 / linalg::norm(x), x, ray);
  Vector residual(a.count());
  a.apply(ray, residual);
  a.layout().add_identity(-kNear * linalg::norm(residual), ray);
  Vector y(a.count());
  krylov::Solver solver(a.count(), false);
  for (double last = kInfinity;;) {
    a.layout().project(ray);
    a.apply(ray, residual);
    const double size = linalg::norm(residual);
    if (!(size > 10 * kRounding && size < last / 2)) return ray;
    last = size;
    FactorMoves moves(a, ray);
    solver.solve(krylov::Algorithm::conjugate_residual, moves, nullptr, residual, y,
                 {.tolerance = std::max(kRounding, kGain * size), .steps = kSteps}, poll);
    linalg::add(-1, moves.move(y), ray);
  }
}

}  // namespace krysdp::core
