// Scales the constraints, the objective, the right-hand side and the rows of the blocks by powers of two:
//
//     Fᵢ′ = rᵢ D Fᵢ D,      cᵢ′ = g rᵢ cᵢ,      X′ = g D⁻¹ X D⁻¹,      S′ = r₀ D S D,      yᵢ′ = r₀ yᵢ / rᵢ.
//
// D maps each cone onto itself. For that, the last number of a power cone takes a weighted mean of the other
// two factors, and an exponential cone is sheared as well: (x₀, x₁, x₂) becomes (eᵗ x₀, x₁, x₂ + t x₁).
//
// The DIMACS errors divide by the largest datum, so a row that is tiny beside the others could be violated
// unseen. An optimum therefore has to have small errors on these data too.
#pragma once

#include <optional>

#include "core/presolve/step.hpp"

namespace krysdp::core {

/// The errors on the equilibrated data may be this many times the tolerance.
constexpr double kEquilibratedSlack = 30;

class Equilibration final : public PresolveStep {
 public:
  /// Nothing if the data are scaled well enough as they are.
  static std::optional<Equilibration> find(const Problem& problem, const linalg::Poll& poll);

  [[nodiscard]] Problem apply() const;

  void undo(CompactSolution& point, Reading reading) const override;
  void redo(CompactSolution& point) const override;
  void reweigh(Weights& weights) const override;
  [[nodiscard]] bool rescales() const override { return true; }

 private:
  /// Before D, number `to` of S gains `amount` times number `from`.
  struct Shear {
    std::int32_t from = 0, to = 0;
    double amount = 0;
  };

  [[nodiscard]] Shear shear_of(std::size_t block) const;
  explicit Equilibration(const Problem& problem) : problem_(&problem) {}
  void transform(CompactSolution& point, bool forward) const;

  const Problem* problem_;
  Vector r_;
  std::vector<Vector> d_;
  double g_ = 1;
};

}  // namespace krysdp::core
