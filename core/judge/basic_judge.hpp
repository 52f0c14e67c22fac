// Engines only offer points. The judge keeps the best of them, and alone sets a status, from the errors on
// the data as given. This part does not depend on the precision of a point.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <tuple>
#include <utility>

#include "core/base/memory.hpp"
#include "core/base/watch.hpp"
#include "linalg/dense/dense.hpp"

namespace krysdp::core {

/// What has been seen of a problem that its status does not say.
struct Doubts {
  bool near_ray = false;       ///< a ray that holds only in norm
  bool reduced_ray = false;    ///< a ray of the presolved problem that the given one does not have
  bool runaway = false;        ///< the point grew as its errors fell
  bool hidden_errors = false;  ///< small errors on the given data, but not on the equilibrated data
  bool estimated = false;      ///< the sign of S is a Lanczos estimate
  bool on_boundary = false;    ///< in more digits: S is not proved to be strictly inside its cone
  double value =
      std::numeric_limits<double>::quiet_NaN();  ///< the optimum of the presolved problem, if known
  double value_error = 0;                        ///< relative, where that is above the tolerance
};

/// Why the engines have stopped without an answer.
struct Ending {
  Status status = Status::stalled;
  std::string reason{};
};

/// Whether they stopped of their own accord, so that another way could do better.
inline bool is_stuck(Status status) {
  return status == Status::stalled || status == Status::near_optimal || status == Status::numerical_failure;
}
inline bool is_infeasible(Status status) {
  return status == Status::primal_infeasible || status == Status::dual_infeasible;
}

/// A point of the problem as given, with what is known of it.
template <class Point>
struct Examined {
  Point point;
  EngineKind engine = EngineKind::presolve;
  Doubts doubts{};
  Errors errors{};
  /// What compares with the tolerance: the largest error, seen or hidden. Unset until it is measured.
  std::optional<double> error{};
};

template <class Point>
struct BasicVerdict : Examined<Point> {
  Status status;
  std::string message;
};

template <class Point>
class BasicJudge {
 public:
  using Verdict = BasicVerdict<Point>;

  explicit BasicJudge(double tolerance) : tolerance_(tolerance) {}
  virtual ~BasicJudge() = default;

  /// Measuring costs more than many a step, so an offer waits, and is replaced by one whose `estimate` of the
  /// error is no larger. Only then is `snapshot()` called. It returns a function that gives the point, and
  /// that must stay valid until settle().
  template <class Snapshot>
  void offer(double estimate, EngineKind engine, const Doubts& doubts, const Snapshot& snapshot) {
    if (!(estimate <= offer_.estimate)) return;
    offer_ = {};
    offer_ = {estimate, engine, doubts, snapshot()};
  }

  /// Takes up the waiting offer, before its engine goes or the problem changes. A breakdown on the way loses
  /// that point alone.
  void settle() {
    const Offer offer = std::exchange(offer_, {});
    try {
      if (offer.point) keep({brought_back(offer.point()), offer.engine, offer.doubts});
    } catch (const linalg::NumericalError&) {  // NOLINT(bugprone-empty-catch)
    }
  }

  /// Takes a point of the problem as given. It is measured only when there is another to compare it with.
  void keep(Examined<Point> next) {
    if (best_) {
      const Doubts known = std::isnan(next.doubts.value) ? best_->doubts : next.doubts;
      if (rank(*best_) < rank(next)) next = std::move(*best_);
      std::tie(next.doubts.value, next.doubts.value_error) = std::tie(known.value, known.value_error);
    }
    hold(best_.emplace(std::move(next)).point);
  }

  /// Gives the best point away, under the status that it deserves.
  Verdict conclude(Ending ending) {
    settle();
    Examined<Point> best = best_ ? std::move(*best_) : Examined<Point>{origin()};
    best_.reset();
    if (!best.error) examine(best, &ending);
    const double error = best.error.value_or(kUnknown);
    if (error <= tolerance_) return accepted(std::move(best));
    if (is_stuck(ending.status) && error <= near_tolerance()) ending.status = Status::near_optimal;
    return {std::move(best), ending.status, std::move(ending.reason)};
  }

  /// Returns what work() does. If a limit, a request or a breakdown ends that, it concludes. A lack of memory
  /// stays an error unless has_moved().
  template <class Work, class HasMoved>
  Verdict hear(const Work& work, const HasMoved& has_moved) {
    try {
      return work();
    } catch (const StopRequest& request) {
      return conclude({request.status, request.message});
    } catch (const linalg::NumericalError& error) {
      return conclude({Status::numerical_failure, error.what()});
    } catch (const OutOfMemory& error) {
      if (!has_moved()) throw;
      return conclude({Status::stalled, error.what()});
    } catch (const std::bad_alloc&) {
      if (!has_moved()) throw;
      return conclude({Status::stalled, kRefusedAllocation});
    }
  }

  [[nodiscard]] double tolerance() const { return tolerance_; }

 protected:
  static constexpr double kUnknown = std::numeric_limits<double>::infinity();

  /// The verdict on a measured point, if that is the answer.
  [[nodiscard]] std::optional<Verdict> if_optimal(Examined<Point> found) const {
    if (!(found.error.value_or(kUnknown) <= tolerance_)) return std::nullopt;
    return accepted(std::move(found));
  }
  [[nodiscard]] double near_tolerance() const {
    constexpr double kNearOptimal = 1000;
    constexpr double kThreeDigits = 1e-3;
    return std::max(tolerance_, std::min(kNearOptimal * tolerance_, kThreeDigits));
  }

  /// Sets the errors. If that is cut short, or the point is not finite, `ending` says so unless it is null.
  virtual void examine(Examined<Point>& found, Ending* ending) = 0;
  /// From an engine's problem to the one as given.
  [[nodiscard]] virtual Point brought_back(Point point) const { return point; }
  /// The point of a run that has found none.
  [[nodiscard]] virtual Point origin() const = 0;
  /// Accounts for the memory of the best point.
  virtual void hold(const Point& /*best*/) {}

 private:
  struct Offer {
    double estimate = kUnknown;
    EngineKind engine = EngineKind::presolve;
    Doubts doubts{};
    std::function<Point()> point{};
  };

  static Verdict accepted(Examined<Point> found) {
    return {std::move(found), Status::optimal, "all six errors are within the tolerance"};
  }
  std::tuple<bool, bool, double> rank(Examined<Point>& found) {
    if (!found.error) examine(found, nullptr);
    const double error = found.error.value_or(kUnknown);
    return {!(error <= tolerance_), !(error <= near_tolerance()), found.errors.worst()};
  }

  double tolerance_;
  Offer offer_;
  std::optional<Examined<Point>> best_;
};

}  // namespace krysdp::core
