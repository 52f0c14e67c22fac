// The judge of a run for more digits. It measures a point on the exact data, and proves how far X and S are
// from their cones.
#pragma once

#include "core/judge/basic_judge.hpp"
#include "core/precise/form.hpp"
#include "core/problem/measures.hpp"

namespace krysdp::core::precise {

/// A proof that the least eigenvalue of X, or of the S of a y, exceeds the bound outside the free blocks.
bool is_inside(const Form& form, const Array& matrix, Side side, const Real& bound, const linalg::Poll& poll);

/// The data in any precision.
class Forms {
 public:
  Forms(const PreciseProblem& problem, int digits)
      : least_bits(whole_words(3.33 * digits + 85)), problem_(problem) {}

  [[nodiscard]] Form at(Bits bits);

  const Bits least_bits;  ///< that an answer needs

 private:
  const PreciseProblem& problem_;
  std::optional<Form> finest_;
};

using PreciseVerdict = BasicVerdict<LongPoint>;

class PreciseJudge final : public BasicJudge<LongPoint> {
 public:
  /// Its tolerance leaves room for the rounding to decimals.
  PreciseJudge(Forms& forms, int digits, Context& context)
      : BasicJudge(0.9 * std::pow(10.0, -digits)), forms_(forms), context_(context) {}

  void offer_copy(const LongPoint& point, double estimate, EngineKind engine) {
    offer(estimate, engine, {}, [&] { return [point] { return point; }; });
  }
  /// The verdict on the point with the S of its y, if that is optimal and proved to be strictly inside.
  std::optional<PreciseVerdict> optimum(const Form& form, LongPoint point, EngineKind engine);

 private:
  void examine(Examined<LongPoint>& found, Ending* ending) override;
  [[nodiscard]] LongPoint origin() const override;

  Forms& forms_;
  Context& context_;
};

}  // namespace krysdp::core::precise
