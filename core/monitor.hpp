// Watches a run: keeps its best point, and decides when it has an answer or has stalled.
#pragma once

#include <optional>
#include <string>

#include "core/cones/iterate.hpp"
#include "core/presolve/reduction.hpp"
#include "krysdp/result.hpp"

namespace krysdp::core {

class Monitor {
 public:
  Monitor(const Problem& problem, const Reduction& reduction, double tolerance);

  /// The errors in the units of the data as given, from the scaled residuals.
  [[nodiscard]] Errors estimate(const Residuals& residuals) const;

  /// Keeps the point if it is the best so far. Returns a result if, on the data as given, it is optimal.
  std::optional<Result> consider(const Point& point, const Residuals& residuals);
  /// The same for an iterate, which may also be a ray, and which counts as progress or as none.
  std::optional<Result> examine(const Point& point, const Residuals& residuals);
  /// The checks alone, for any point of the problem.
  [[nodiscard]] std::optional<Result> as_optimum(Solution solution) const;
  [[nodiscard]] std::optional<Result> as_ray(const Solution& solution) const;

  /// True after `patience` points without progress, or fewer once rounding has taken over.
  [[nodiscard]] bool stalled(Index patience) const;
  /// Forgets the progress so far, but not the best point.
  void start_again();
  /// The result of a run that ends without an answer: its best point, under the status that this deserves.
  [[nodiscard]] Result give_up(Status status, std::string message) const;

 private:
  [[nodiscard]] Solution restore(const Point& point) const;

  const Problem& problem_;
  const Reduction& reduction_;
  double tolerance_;
  bool feasibility_only_;
  Point best_;
  double best_error_;
  std::array<double, 4> records_{};  // the least so far of each measure of progress
  Index without_progress_ = 0;
  bool gap_exhausted_ = false;
};

}  // namespace krysdp::core
