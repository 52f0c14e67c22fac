// Anderson acceleration (type II) of a fixed-point iteration v ← v + g(v) on block-diagonal matrices. On a
// linear g it is a truncated GMRES (Walker and Ni 2011).
#pragma once

#include <vector>

#include "krylov/packing.hpp"

namespace krysdp::krylov {

class Anderson {
 public:
  /// The differences that it remembers. They are packed and in single precision.
  static constexpr linalg::Index kDepth = 10;

  Anderson(const linalg::BlockLayout& layout, const Packing& packing);

  /// Moves v, whose residual is g, to the next point.
  void advance(linalg::Span v, linalg::View g);
  /// True if the last advance() used earlier points.
  [[nodiscard]] bool extrapolated() const { return count_ > 0; }
  /// Sets v to where the last advance() would have gone without them, and forgets them.
  void retreat(linalg::Span v);
  /// To be called when g changes.
  void forget();

 private:
  const Packing& packing_;
  linalg::Vector plain_, last_g_;  // v + g and g at the last point
  bool has_last_ = false;
  linalg::Index count_ = 0;  // of differences since forget()
  std::vector<std::vector<float>> g_changes_, plain_changes_;
  linalg::Vector gram_;  // of g_changes_
  std::vector<float> packed_;
};

}  // namespace krysdp::krylov
