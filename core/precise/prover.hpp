// Bounds on the optimum from a point (after Jansson, Chaykin and Keil 2007). If an X is semidefinite with
// room to spare, a feasible one lies within ‖c − F•X‖ / σ of it, where σ is the least singular value of the
// constraints. Likewise a y whose S is semidefinite, and nearly zero on the free blocks, lies near a feasible
// one.
#pragma once

#include <functional>

#include "core/precise/definite.hpp"
#include "core/precise/form.hpp"

namespace krysdp::core::precise {

class Prover {
 public:
  /// A place of the upper triangle at which some matrix has an entry.
  struct Place {
    std::int32_t block, row, column;
  };
  /// Proves the least eigenvalue of a matrix to be above a bound.
  using Proof = std::function<bool(double bound)>;

  Prover(const Form& form, Context& context);

  /// Sorted by block, row and column.
  [[nodiscard]] const std::vector<Place>& places() const { return places_; }
  /// The least change of X at the places that adds this much to its traces. Empty if none is found.
  [[nodiscard]] Vector change_of_x(View traces);
  /// The least change of y that takes this S, at the places, to zero on the free blocks. Likewise.
  [[nodiscard]] Vector change_of_y(View s);
  /// The y whose Σ yᵢFᵢ is nearest to the identity.
  [[nodiscard]] Vector coefficients_of_identity();
  /// Σ yᵢFᵢ − F₀ at the places.
  [[nodiscard]] Array slack(const Array& y) const;

  /// From X at the places, each within the radius.
  std::optional<Real> lower_bound(const Array& x, double radius, const Proof& proof);
  /// `s` is slack(y).
  std::optional<Real> upper_bound(const Array& y, const Array& s, const Proof& proof);
  /// Whether equations that may be dependent have kept it from a bound.
  [[nodiscard]] bool has_dependent_rows() const { return has_dependent_rows_; }

 private:
  Equations& primal();
  Equations& dual();

  const Form& form_;
  Context& context_;
  std::vector<Place> places_;
  std::vector<Index> place_of_;  // of each term
  std::vector<Index> free_;      // the places in free blocks
  Vector sizes_;                 // of each matrix: the sum of its entries' magnitudes, in both triangles
  std::optional<Equations> primal_, dual_;
  bool has_dependent_rows_ = false;
};

}  // namespace krysdp::core::precise
