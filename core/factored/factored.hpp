// The factored engine: X = R Rᵀ with few columns (Burer and Monteiro 2003), by trust-region Newton steps with
// PCG. It stores nothing of size n².
//
// A point where the gradient vanishes proves nothing. The certificate is a Cholesky factor of S + δI, with δ
// so small that shifting the multipliers by it keeps the gap within the tolerance.
#pragma once

#include <random>

#include "core/engine/engine.hpp"
#include "core/factored/lagrangian.hpp"

namespace krysdp::core {

class Factored final : public Engine {
 public:
  /// Of a start it takes the factored blocks. Throws OutOfMemory.
  Factored(const Presolve& presolve, factored::Structure structure,
           const std::optional<CompactSolution>& start, const Referee& referee, Context& context);

  [[nodiscard]] EngineKind kind() const override { return EngineKind::factored; }
  Turn advance(double budget) override;

  /// Where it stands, as a point of the presolved problem.
  [[nodiscard]] CompactSolution point() const;

 private:
  struct Standing {
    Errors errors;
    double shift;     // δ
    double gradient;  // relative to Q
  };

  [[nodiscard]] Standing standing() const;
  [[nodiscard]] Vector multipliers(double shift) const;
  std::optional<Verdict> certify(const Standing& now);
  bool fit_rank(bool must_grow);
  Iteration newton_step();
  void reserve(Index width);

  const Problem& problem_;
  const Weights& weights_;
  const Referee& referee_;
  Context& context_;
  Lease lease_;
  factored::Structure structure_;
  factored::Lagrangian lagrangian_;
  std::mt19937_64 random_{1};  // runs must repeat
  double radius_ = 0, work_ = 0;
  double next_certificate_ = kInfinity, next_rank_review_ = kInfinity;  // gradients
  Index steps_ = 0;
};

}  // namespace krysdp::core
