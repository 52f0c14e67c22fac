// The numbers by which the scheduler decides what runs next. Work is in the units of linalg/work.hpp.
#pragma once

namespace krysdp::core {

struct Policy {
  /// Threads gain little on less work than this for each iteration.
  double threaded_work = 1e8;

  /// The factored engine goes first where an iteration of path following takes this much, and its manifold
  /// holds all the rows and all the constraints but for this share of the rows.
  double factored_work = 1e7;
  double other_constraints = 0.125;
  /// Otherwise, where threads pay, it has a trial, with the dense products of this many iterations, if they
  /// buy this many steps. The trial ends when the rank passes this multiple of √n, or after this many Newton
  /// steps that gain no digit.
  double trial_iterations = 2;
  double factored_steps = 2000;
  double low_rank = 0.6;
  int trial_patience = 30;
  /// Dual scaling takes more iterations than path following, so each must be this many times as cheap.
  double dual_scaling_advantage = 5;
  /// Either may take the work of this many iterations of path following before it hands over.
  double sparse_iterations = 12;

  /// An exact iteration is not worth replacing if it is this cheap, or as cheap as this many matrix products.
  double trivial_work = 4e9;
  double typical_products = 150;
  /// The cost of a solve that the problem's shape speaks against, over its estimate.
  double unsuited = 1000;
  /// A solve that has just given a step may take this many times its cost before it makes way.
  double overrun = 2;
  /// The cost of one that has failed, over what it spent.
  double penalty = 6;

  /// Splitting begins when an iteration costs one batch of its true steps.
  double batch = 10;
  /// It goes before exact iterations only if each takes more than this, and than the typical products.
  double worth_splitting = 5e8;
  /// It then keeps this many iterations' work ahead, or only one once it has cost as much as a factor of M.
  double iterations_ahead = 6;
  /// It goes on beyond that while, at its last rate, it would finish for less than this many iterations.
  double iterations_left = 10;
  /// Where path following has no room, splitting stops once this many times its work so far has not halved
  /// its error.
  double patience_alone = 20;

  /// After facial reduction, a run checks that its points can be postsolved once it has taken this much work.
  double first_probe = 2e10;
  /// The fallback gives up matrix-free steps and cliques if an exact iteration without them takes less than
  /// this.
  double affordable_iteration = 2e12;
};

}  // namespace krysdp::core
