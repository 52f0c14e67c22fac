// A conic model in a file's own terms, and its way to a Problem and back.
//
//     minimise s (c·x + constant)  subject to  A x + b in the constraints' domains,  x in the variables'.
//
// Its multipliers y lie in the duals of the first, and s c − Aᵀy in those of the second. Either x becomes X,
// with a slack block for each constraint that is no equality, or the same is done for the dual model, so that
// x becomes the y of the Problem. The second way is *mirrored*.
#pragma once

#include <functional>
#include <string>

#include "core/io/domains.hpp"
#include "core/problem/exact.hpp"
#include "krysdp/compact.hpp"

namespace krysdp::core {

class SedumiLayout;

struct ConicModel {
  /// In place of a constraint it is the objective, and in place of a variable the constant 1.
  static constexpr Position kNone{-1, 0, 0};

  /// The constraint's entry gains `value` times the variable's, and as much again for its mirror image.
  /// Coefficients at the same place add up.
  struct Coefficient {
    Position constraint, variable;
    Datum value;
  };

  Domains variables, constraints;
  std::vector<Coefficient> coefficients;
  double sign = 1;  ///< s, which is −1 to maximise
  std::shared_ptr<const SedumiLayout>
      complex{};  ///< if the file has complex variables, for which these stand
};

/// The two halves of a point in a file's terms.
enum class Half { variables, multipliers };

class Origin {
 public:
  /// With `either_side`, it takes the way that gives fewer constraints. Throws OutOfMemory, or InvalidData if
  /// the result would not be valid. `exact` gets the problem's data before they are rounded.
  static Problem convert(ConicModel model, bool either_side, double memory, ExactData* exact = nullptr);
  /// A problem's own, or else one that lays it out as SeDuMi would.
  static Origin of(const Problem& problem);

  [[nodiscard]] const Domains& domains(Half half) const {
    return half == Half::variables ? variables_ : constraints_;
  }
  [[nodiscard]] double value(const Problem& problem, const CompactSolution& point, Half half,
                             Position place) const;
  /// The point that has these values, with the slacks that they imply.
  [[nodiscard]] CompactSolution point(const Problem& problem,
                                      const std::function<double(Half, Position)>& values) const;

  std::shared_ptr<const SedumiLayout> complex;
  Sense sense;
  bool has_sides = false;  ///< the file does not show which blocks the Problem has

 private:
  /// Where a domain is: among the blocks, as a variable or as a slack, and among the constraints.
  struct Home {
    std::int32_t block = -1, offset = 0;
    double sign = 1;
    Index first_row = -1;
  };

  [[nodiscard]] Half half_in_x() const { return sense.swapped ? Half::multipliers : Half::variables; }
  [[nodiscard]] Half half_in_y() const { return sense.swapped ? Half::variables : Half::multipliers; }
  std::vector<BlockShape> find_homes(const ConicModel& model);
  [[nodiscard]] Index row_of(Position place) const;

  Domains variables_, constraints_;
  std::vector<Home> x_homes_, y_homes_;
};

}  // namespace krysdp::core
