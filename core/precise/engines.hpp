// The two ways to more digits, and the record of the best point that they share.
#pragma once

#include <optional>

#include "core/precise/form.hpp"
#include "core/problem/judge.hpp"

namespace krysdp::core::precise {

/// A proof that the least eigenvalue of X, or of the S of a y, exceeds the bound outside the free blocks.
bool is_inside(const Form& form, const Array& matrix, Side side, const Real& bound, const linalg::Poll& poll);

class Quest {
 public:
  struct Best {
    LongPoint point;
    Errors errors;
    EngineKind engine;
    bool is_inside;  ///< X, and the S of y, are proved to be strictly inside their cones
  };

  Quest(const PreciseProblem& problem, int digits, Context& context);

  /// The data in at least this many bits.
  [[nodiscard]] Form form(Bits bits);
  /// Keeps a point whose X and S are inside their cones but for rounding, if it is the best so far.
  void offer(const LongPoint& point, const Errors& errors, EngineKind engine);
  /// Likewise for any point, with the S of its y, if that can be proved. True if it is the answer.
  bool prove(const Form& form, LongPoint point, EngineKind engine);
  /// Shows a step. Throws StopRequest at the limit, or if the callback says so.
  void record(Iteration step);

  Context& context;
  const double tolerance;  ///< leaves room for the rounding to decimals
  const Bits least_bits;   ///< that an answer needs
  std::optional<Best> best;

 private:
  const PreciseProblem& problem_;
  std::optional<Form> finest_;
  double last_step_ = 0;  // its time
};

/// Newton steps that are solved in double precision. True if they have reached the answer. Unless `patient`,
/// each has to gain a digit.
bool refine(Quest& quest, const LongPoint& start, bool patient);

/// Follows the path from near the answer in double precision, if there is one, and otherwise or afterwards
/// from multiples of the identity. Returns why it has not reached the digits, or nothing.
std::string follow_path(Quest& quest, const LongPoint* answer);

}  // namespace krysdp::core::precise
