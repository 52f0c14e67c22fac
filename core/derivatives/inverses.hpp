// Two approximate inverses of the linearised equations of optimality,
//
//     A ΔX = p,      ΔX − F(ΔX + Aᵀw) = q.
#pragma once

#include <memory>

#include "core/base/context.hpp"
#include "core/judge/model.hpp"
#include "linalg/cones/projection_map.hpp"

namespace krysdp::core {

/// (p, q) or (w, ΔX).
struct Pair {
  Vector rows, matrix;
};

class Inverse {
 public:
  virtual ~Inverse() = default;

  /// F has changed.
  virtual void outdate() = 0;
  /// Catches up with F. False if it had already.
  virtual bool renew(Context& context) = 0;
  /// Aims to leave this share of the right-hand side. Returns its Krylov steps.
  virtual Index apply(const Pair& right, double share, Pair& solution, Context& context) = 0;
  /// The counted work that it expects of its set-up and a few solves.
  [[nodiscard]] virtual double work() const = 0;
  [[nodiscard]] virtual double bytes() const = 0;
};

/// A factor of M = A D Aᵀ, where D is F (I − F)⁻¹ kept finite. Null if it would plainly take more than that
/// work or memory.
std::unique_ptr<Inverse> make_direct_inverse(const linalg::ConstraintMap& a, const linalg::ProjectionMap& f,
                                             double work, double bytes);
/// Steps in single precision on the split system at μ = 0. Null if it would plainly take more than that
/// memory.
std::unique_ptr<Inverse> make_split_inverse(const linalg::ConstraintMap& a, const linalg::ProjectionMap& f,
                                            double bytes);
/// A low estimate of the latter's work, which needs no analysis.
double least_split_work(const linalg::ConstraintMap& a, const linalg::ProjectionMap& f);

}  // namespace krysdp::core
