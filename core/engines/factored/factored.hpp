// The factored engine: X = R Rᵀ with few columns (Burer and Monteiro 2003), by trust-region Newton steps with
// PCG. It stores nothing of size n².
//
// A point where the gradient vanishes proves nothing. The certificate is a Cholesky factor of S + δI, with δ
// so small that shifting the multipliers by it keeps the gap within the tolerance. Where no
// factor is affordable, the Lanczos method stands in for it.
#pragma once

#include <random>

#include "core/engines/engine.hpp"
#include "core/engines/factored/preconditioner.hpp"
#include "core/engines/factored/relaxation.hpp"

namespace krysdp::core {

class Factored final : public Engine {
 public:
  static constexpr Index kFirstWidth = 16;
  /// The work of a product with the Hessian at that width.
  static double step_work(const factored::Structure& structure) {
    return kFirstWidth * factored::column_work(structure);
  }

  /// It is stuck once it needs more columns, or has taken more steps at one width without gaining a digit.
  struct Limits {
    Index width = std::numeric_limits<Index>::max(), patience = std::numeric_limits<Index>::max();
  };

  /// Of a start it takes the factored blocks. Throws OutOfMemory.
  Factored(const Presolve& presolve, factored::Structure structure, Limits limits,
           const std::optional<CompactSolution>& start, Judge& judge, Context& context);

  [[nodiscard]] EngineKind kind() const override { return EngineKind::factored; }
  Turn advance(double budget) override;

 private:
  struct Standing {
    Errors errors;
    double shift;     // δ
    double gradient;  // relative to Q
  };

  [[nodiscard]] Standing standing() const;
  [[nodiscard]] Vector multipliers(double shift) const;
  [[nodiscard]] CompactSolution point_of(View q, Vector y) const;
  void offer(const Standing& now);
  std::optional<Verdict> certify(const Standing& now);
  bool fit_rank(bool must_grow);
  Iteration newton_step();
  Iteration relax(const Standing& now);
  void reserve(Index width);

  const Problem& problem_;
  const Weights& weights_;
  Judge& judge_;
  Context& context_;
  Lease lease_;
  factored::Structure structure_;
  factored::Lagrangian lagrangian_;
  factored::Preconditioner preconditioner_{structure_, lagrangian_, context_.ledger};
  std::optional<factored::Relaxation> relaxation_;  // while sweeps gain more than Newton steps
  Limits limits_;
  std::mt19937_64 random_{1};  // runs must repeat
  double radius_ = 0, work_ = 0;
  double next_certificate_ = kInfinity, next_rank_review_ = kInfinity;  // gradients
  double gain_ = kInfinity;  // of the last sweeps, over the tolerance
  double goal_ = kInfinity;  // the error that is the next digit
  Index steps_ = 0, last_gain_ = 0;
};

}  // namespace krysdp::core
