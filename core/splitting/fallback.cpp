#include "core/splitting/fallback.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "linalg/dense.hpp"
#include "linalg/work.hpp"

namespace krysdp::core {
namespace {

constexpr double kNever = std::numeric_limits<double>::infinity();
constexpr double kMemoryShare = 0.25;

// Where splitting works it needs a few hundred steps, and a run some ten iterations of its dearest kind. So
// splitting begins when an iteration costs this many steps, and then keeps this many iterations' work ahead.
constexpr double kFirstPrice = 20;
constexpr double kIterationsAhead = 6;

// Progress is judged by the factor that a batch of steps gains. A batch is a share of all steps so far.
constexpr Index kLeastBatch = 25;
constexpr Index kBatchDivisor = 5;
constexpr double kFastGain = 3;
// Plateaus are usual while t finds its level. After that, a slow batch is charged several times over.
constexpr Index kSettlingSteps = 300;
constexpr double kSlowGain = 1.2;
constexpr double kSlowCharge = 5;
// An error that is above 1 after this many steps, and has not halved since the first batch, is hopeless.
constexpr Index kTrialSteps = 100;

double bytes_to_take(const linalg::ConstraintMap& a, double spare) {
  const auto m = static_cast<double>(a.count());
  const double least =
      DouglasRachford::dense_bytes(a) + 48 * std::min(m * m, linalg::gram_nonzeros_bound(a.by_position()));
  return least > kMemoryShare * spare ? 0 : kMemoryShare * spare;
}

}  // namespace

Fallback::Fallback(const Model& model, Monitor& monitor, double spare, linalg::Poll poll)
    : model_(model),
      monitor_(monitor),
      poll_(std::move(poll)),
      bytes_(bytes_to_take(model.a, spare)),
      step_work_(DouglasRachford::dense_work(model.layout()) + 4 * model.a.work()),
      start_work_(linalg::work::kGather * linalg::gram_nonzeros_bound(model.a.by_position())),
      least_error_(kNever) {}

double Fallback::price() const {
  if (bytes_ == 0) return kNever;
  return std::max(kFirstPrice * step_work_, (start_work_ + charged_steps_ * step_work_) / kIterationsAhead);
}

void Fallback::retire() {
  bytes_ = 0;
  method_.reset();
}

// The estimates give way to the true work, which may put the first steps off.
void Fallback::plan() {
  method_ = std::make_unique<DouglasRachford>(model_);
  step_work_ = method_->step_work();
  start_work_ = method_->start_work();
  if (DouglasRachford::dense_bytes(model_.a) + method_->factor_bytes() > bytes_) retire();
}

std::optional<Result> Fallback::take_steps() {
  for (;;) {
    const double before = least_error_;
    const Index batch = std::max(kLeastBatch, steps_ / kBatchDivisor);
    for (Index k = 0; k < batch; ++k) {
      poll_();
      method_->step();
      ++steps_;
      least_error_ = std::min(least_error_, monitor_.estimate(method_->residuals()).worst());
      if (auto answer = monitor_.consider(method_->point(), method_->residuals())) return answer;
    }
    if (steps_ == batch) first_error_ = least_error_;
    if (steps_ >= kTrialSteps && least_error_ > std::max(1.0, first_error_ / 2)) {
      retire();
      return std::nullopt;
    }
    const bool slow = steps_ > kSettlingSteps && kSlowGain * least_error_ > before;
    if (slow) method_->balance_errors();
    charged_steps_ += (slow ? kSlowCharge : 1) * static_cast<double>(batch);
    if (kFastGain * least_error_ >= before) return std::nullopt;
  }
}

std::optional<Result> Fallback::take_turn() {
  try {
    if (method_) return take_steps();
    plan();
  } catch (const linalg::NumericalError&) {
    retire();
  }
  return std::nullopt;
}

std::optional<Result> Fallback::catch_up(double work) {
  while (bytes_ > 0 && start_work_ + static_cast<double>(steps_) * step_work_ < work) {
    if (auto answer = take_turn()) return answer;
  }
  return std::nullopt;
}

}  // namespace krysdp::core
