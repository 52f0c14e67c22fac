#include "core/derivatives/inverses.hpp"

#include <utility>

#include "core/newton/schur_factor.hpp"
#include "krylov/solvers/linearised_splitting.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::core {
namespace {

constexpr double kTypicalSplitSteps = 400;

// With (I − F)⁻¹ = I + D, the second equation gives ΔX = q + D(q + Aᵀw).
class DirectInverse final : public Inverse {
 public:
  DirectInverse(const linalg::ConstraintMap& a, const linalg::ProjectionMap& f, double bytes)
      : a_(a), f_(f), map_(a.layout()), factor_(a, false, bytes) {}

  void outdate() override { is_fresh_ = false; }
  bool renew(Context& context) override {
    // Smoothing errs by about μ, and rounding by ε / μ.
    constexpr double kMu = 1e-9;
    if (std::exchange(is_fresh_, true)) return false;
    is_factored_ = false;
    f_.smooth(kMu, map_);
    factor_.factor(map_, Precision::full, factor_, context.watch.poll);
    return is_factored_ = true;
  }
  Index apply(const Pair& right, double /*share*/, Pair& solution, Context& context) override {
    if (!is_factored_) {
      outdate();
      renew(context);
    }
    context.result.formed_schur_matrix = true;
    // D is large where its argument should vanish, so a second round removes what its rounding leaves in A
    // ΔX.
    std::ranges::fill(solution.rows, 0.0);
    Vector image(right.matrix.size());
    Vector rows(right.rows.size());
    Vector w(rows.size());
    map_.apply(right.matrix, solution.matrix);
    linalg::add(1, right.matrix, solution.matrix);
    for (int round = 0; round < 2; ++round) {
      a_.apply(solution.matrix, rows);
      linalg::combine(1, right.rows, -1, rows, rows);
      factor_.apply(rows, w);
      linalg::add(1, w, solution.rows);
      Vector adjoint(image.size());
      a_.add_adjoint(1, w, adjoint);
      map_.apply(adjoint, image);
      linalg::add(1, image, solution.matrix);
    }
    return 1;
  }
  [[nodiscard]] double work() const override {
    constexpr double kTypicalSolves = 10;
    return factor_.factor_work(Precision::full) +
           kTypicalSolves * (factor_.work() + 4 * a_.layout().product_work() + 4 * a_.work());
  }
  [[nodiscard]] double bytes() const override { return factor_.bytes(Precision::full); }

 private:
  const linalg::ConstraintMap& a_;
  const linalg::ProjectionMap& f_;
  linalg::ScalingMap map_;
  SchurFactor factor_;
  bool is_fresh_ = false, is_factored_ = false;
};

// With P the projector on the range of Aᵀ and l = Aᵀ(A Aᵀ)⁻¹p, take ΔX = l + u − P u and Aᵀw = P u. Then
// (I − P − F) u = q − l + F l, and 2P − I times that operator is the one of a linearised step of splitting.
class SplitInverse final : public Inverse {
 public:
  SplitInverse(const linalg::ConstraintMap& a, const linalg::ProjectionMap& f) : a_(a), f_(f), gram_(a) {}

  void outdate() override {
    if (steps_) steps_->forget();
  }
  bool renew(Context& /*context*/) override { return false; }
  Index apply(const Pair& right, double share, Pair& solution, Context& context) override {
    constexpr double kSingleGain = 1e-4;
    constexpr Index kStepsBetweenChecks = 150;
    if (!steps_) {
      gram_.prepare(Vector(right.matrix.size(), 1.0));
      steps_.emplace(a_, gram_, f_);
    }
    Vector& u = solution.matrix;
    Vector& w = solution.rows;
    Vector g(u.size());
    w = right.rows;
    gram_.solve(w);
    std::ranges::fill(u, 0.0);
    a_.add_adjoint(1, w, u);
    f_.apply(u, g);
    linalg::add(-1, u, g);
    linalg::add(1, right.matrix, g);
    coefficients(g, w);
    a_.add_adjoint(-2, w, g);

    std::ranges::fill(u, 0.0);
    const double size = linalg::norm(g) + 1e-300;
    const Index steps = steps_
                            ->advance(g, size, {kStepsBetweenChecks, std::max(share, kSingleGain), kInfinity},
                                      u, context.watch.poll)
                            .steps;
    coefficients(u, w);
    Vector lift = right.rows;
    gram_.solve(lift);
    linalg::add(-1, w, lift);
    a_.add_adjoint(1, lift, u);
    return steps;
  }
  [[nodiscard]] double work() const override {
    return least_split_work(a_, f_) + gram_.cost().setup + kTypicalSplitSteps * gram_.cost().solve;
  }
  [[nodiscard]] double bytes() const override {
    return gram_.cost().bytes +
           sizeof(double) * static_cast<double>(krylov::Anderson::kDepth * a_.layout().size());
  }

 private:
  // The w with Aᵀw = P v.
  void coefficients(View v, Span w) const {
    a_.apply(v, w);
    gram_.solve(w);
  }

  const linalg::ConstraintMap& a_;
  const linalg::ProjectionMap& f_;
  krylov::Gram gram_;
  std::optional<krylov::LinearisedSplitting> steps_;
};

}  // namespace

std::unique_ptr<Inverse> make_direct_inverse(const linalg::ConstraintMap& a, const linalg::ProjectionMap& f,
                                             double work, double bytes) {
  const double least =
      std::min(linalg::work::cholesky(static_cast<double>(a.count())), linalg::schur_size(a).flops);
  return least <= work ? std::make_unique<DirectInverse>(a, f, bytes) : nullptr;
}

std::unique_ptr<Inverse> make_split_inverse(const linalg::ConstraintMap& a, const linalg::ProjectionMap& f,
                                            double bytes) {
  return krylov::Gram::least_cost(a).bytes <= bytes ? std::make_unique<SplitInverse>(a, f) : nullptr;
}

double least_split_work(const linalg::ConstraintMap& a, const linalg::ProjectionMap& f) {
  const auto numbers = static_cast<double>(a.layout().size());
  return kTypicalSplitSteps *
         (f.work() + a.work() + krylov::Anderson::kDepth * linalg::work::kStream * numbers);
}

}  // namespace krysdp::core
