// How the two objectives of one form of a problem are those of another.
#pragma once

#include <utility>

#include "krysdp/result.hpp"

namespace krysdp::core {

struct Sense {
  bool swapped = false;  ///< primal and dual change places
  double sign = 1;

  bool operator==(const Sense&) const = default;
  [[nodiscard]] Sense after(const Sense& inner) const {
    return {swapped != inner.swapped, sign * inner.sign};
  }

  [[nodiscard]] Errors of(Errors errors) const {
    if (swapped) {
      std::swap(errors.objective, errors.dual_objective);
      std::swap(errors.dimacs[0], errors.dimacs[2]);
      std::swap(errors.dimacs[1], errors.dimacs[3]);
    }
    // Adding zero turns −0 into 0.
    return {sign * errors.objective + 0.0, sign * errors.dual_objective + 0.0, errors.dimacs};
  }

  [[nodiscard]] Status of(Status status) const {
    if (swapped && status == Status::primal_infeasible) return Status::dual_infeasible;
    return swapped && status == Status::dual_infeasible ? Status::primal_infeasible : status;
  }
};

}  // namespace krysdp::core
