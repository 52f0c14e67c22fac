// An exactly feasible point of one side, with the factors that prove its matrix semidefinite.
#pragma once

#include "core/precise/exact_problem.hpp"

namespace krysdp::core::precise {

struct Witness {
  mpq_class objective;  ///< without the constant
  std::string text;     ///< its part of a certificate, if that is wanted
};

/// Looks on the lines from a point to inner ones, as near to the point as the cone allows. `best` is replaced
/// by each better witness, so a limit loses none.
void seek_witness(const ExactSide& side, const LongPoint& point, bool with_text, Context& context,
                  std::optional<Witness>& best);

}  // namespace krysdp::core::precise
