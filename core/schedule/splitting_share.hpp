// Decides when Douglas–Rachford splitting has a turn.
//
// In the middle of a degenerate problem's path, one iteration can cost more than splitting needs for the
// whole solve. On other problems splitting gets no digits at all. So it has a cost, like a Newton system: an
// iteration that would cost more waits while splitting takes a turn, and each turn raises the cost. Where
// splitting fails, it has wasted a few of the costliest iterations. The cheap first iterations of a path do
// not count: splitting is weighed at once against one from its middle.
#pragma once

#include <memory>

#include "core/engine/gram_source.hpp"
#include "core/schedule/policy.hpp"
#include "core/splitting/douglas_rachford.hpp"

namespace krysdp::core {

class SplittingShare {
 public:
  SplittingShare(Monitor& monitor, Context& context, const Policy& policy = {});

  /// The work of the costliest iteration that goes before the next turn. Infinite if there is none.
  [[nodiscard]] double cost(const GramSource& gram, double factor_cost = kInfinity,
                            double path_error = 1) const;
  /// Null if planning has shown that it does not fit, or has changed the cost.
  Engine* engine(GramSource& gram, const Point* start = nullptr);
  /// The work of the next turn.
  [[nodiscard]] double budget() const;
  void record(const Turn& turn);
  /// It gives its memory back, and has no more turns.
  void retire(std::string_view reason);

  [[nodiscard]] bool available() const { return available_; }
  [[nodiscard]] double error() const { return error_; }
  [[nodiscard]] double work() const { return work_; }
  [[nodiscard]] double bytes() const { return engine_ ? bytes_ : 0; }

 private:
  Monitor& monitor_;
  Context& context_;
  Policy policy_;
  std::unique_ptr<DouglasRachford> engine_;
  bool available_, planned_ = false;
  double step_work_ = 0, bytes_ = 0;
  double work_ = 0, work_left_ = kInfinity, error_ = kInfinity;
};

}  // namespace krysdp::core
