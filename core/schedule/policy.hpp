// Every number that decides what runs next. Work is in the units of linalg/work.hpp.
#pragma once

#include <array>

#include "core/methods/method.hpp"

namespace krysdp::core::policy {

// Threads gain little on less work than this for each iteration.
constexpr double kThreadedWork = 1e8;

// The factored engine goes first where path following is worth threads, and this share of the rows is more
// than the constraints that its manifold does not hold. It may take the work of this many iterations of path
// following.
constexpr double kOtherConstraints = 0.125;
constexpr double kFactoredIterations = 10;

// An exact iteration is not worth replacing if it is this cheap, or as cheap as this many matrix products.
constexpr double kTrivialWork = 4e9;
constexpr double kTypicalProducts = 150;
// The price of a solve that the problem's shape speaks against, over its estimate.
constexpr double kUnsuited = 100;
// The shape of a truss or a sensor network: this share of the constraints has a slack or a bound of its own.
constexpr double kOwnSlackShare = 0.95;
// A solve may take this many times its price before it makes way, and is then that much dearer.
constexpr double kOverrun = 2;
// With the diagonal preconditioner, the work of an iteration grows as it did last time, within these factors.
constexpr double kLeastGrowth = 1.6;
constexpr double kMostGrowth = 4;
// A step shorter than this raises the price in proportion: it may be the solve's fault.
constexpr double kShortStep = 0.5;

// Where splitting works it needs a few hundred steps, and a run some ten iterations of its dearest kind. So
// splitting begins when an iteration costs one batch of steps, and then keeps this many iterations' work
// ahead.
constexpr double kBatch = 25;
constexpr double kIterationsAhead = 6;
// It goes on for as long as a batch cuts its error by this factor.
constexpr double kFastGain = 3;
// Plateaus are usual while its penalty finds its level. After that, or while it has no digit at all, a batch
// that gains little is charged several times over.
constexpr double kSettlingSteps = 300;
constexpr double kSlowGain = 1.2;
constexpr double kSlowCharge = 5;

// Without a primal interior, y has to grow large: a larger S then lets it, and a smaller one saves digits
// where it need not. So a run that stalls is repeated from the next of these, if it has taken less than
// kCheapRun.
constexpr std::array<Opening, 4> kOpenings{
    {{10, 100, false}, {10, 1e5, false}, {10, 1, false}, {1e4, 1e7, false}}};
constexpr double kCheapRun = 1e11;
// A run of Krylov steps that stalls is repeated with exact ones if each takes less than this.
constexpr double kAffordableIteration = 2e12;

}  // namespace krysdp::core::policy
