// The map F = (I + D̂)⁻¹ of the split system, where D̂ is D in the variables x = ΔX / t and s = t ∘ ΔS.
#pragma once

#include <span>
#include <vector>

#include "krylov/operators/packing.hpp"
#include "linalg/schur/scaling_map.hpp"

namespace krysdp::krylov {

class SpectralFilter {
 public:
  SpectralFilter(const linalg::BlockLayout& layout, const Packing& packing);

  /// Chooses t. The map must not be that of HKM.
  void prepare(const linalg::ScalingMap& map, linalg::View x, linalg::View s);
  /// Lets apply_negated() err by about this much.
  void truncate(double threshold);

  [[nodiscard]] const linalg::Vector& t() const { return t_; }
  /// v = F(v), as exactly as the map is defined.
  void apply(linalg::Span v);
  /// The same for R̂_c.
  void apply_to_target(linalg::Span v);
  /// out = −F(v) for packed vectors, in single precision and with only the eigenvectors that matter.
  void apply_negated(std::span<const float> v, std::span<float> out);

  /// The counted work of apply(), with the map of AHO, and of apply_negated().
  static double exact_work(const linalg::BlockLayout& layout);
  [[nodiscard]] double work() const { return work_; }

 private:
  const linalg::BlockLayout& layout_;
  const Packing& packing_;
  std::vector<std::unique_ptr<linalg::BlockFilter>> blocks_;
  linalg::Vector t_;
  double work_ = 0;
  linalg::Workspaces spaces_;
};

}  // namespace krysdp::krylov
