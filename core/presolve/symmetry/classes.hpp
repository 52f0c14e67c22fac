// A signed partition of some numbers. It stands for the vectors that have one value on each class, times each
// number's sign, and are zero on class 0.
#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "core/problem/shapes.hpp"

namespace krysdp::core::symmetry {

/// A class with a sign.
using Label = std::int32_t;

/// Splits classes until they hold a vector, in time linear in its length. Values within `noise` count as
/// equal.
class Refinement {
 public:
  /// `count` is that of the classes, which it raises.
  Refinement(Label& count, double noise);

  /// The new label of a number with this value. Numbers of class 0 join only others of the same kind.
  Label operator()(Label label, double value, bool kind = false) {
    const Label own = std::abs(label);
    if (own == 0 && std::abs(value) <= noise_) return 0;
    const Label sign = (own == 0 ? value < 0 : label < 0) ? -1 : 1;
    value *= sign;
    if (own != 0 && std::isnan(first_[own])) first_[own] = value;
    if (own != 0 && std::abs(value - first_[own]) <= noise_) return label;
    return sign * part_of(own != 0 ? own : kind ? -1 : -2, value);
  }

 private:
  struct Slot {
    double value = 0;
    Label from = 0, to = 0;
  };

  Label part_of(Label from, double value);
  [[nodiscard]] std::size_t home(Label from, double value) const;
  void insert(const Slot& slot);

  Label& count_;
  double noise_;
  Vector first_;  // the value that keeps each old class
  std::vector<Slot> table_ = std::vector<Slot>(64);
  std::size_t used_ = 0;
};

}  // namespace krysdp::core::symmetry
