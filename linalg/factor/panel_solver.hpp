// Triangular solves with a factor in panels: the branches side by side, and the trunk's large panels shared.
#pragma once

#include "linalg/factor/supernodes.hpp"

namespace krysdp::linalg {

class PanelSolver {
 public:
  explicit PanelSolver(const Supernodes& shape);

  /// x = L⁻¹ x and x = L⁻ᵀ x. They allocate nothing.
  template <class Real>
  void forward(const Real* values, double* x) const;
  template <class Real>
  void backward(const Real* values, double* x) const;

 private:
  struct Scratch {
    Vector below;  // the rows of one panel
    Vector trunk;  // what a branch adds there; zero between solves
  };

  const Supernodes& shape_;
  mutable std::vector<Scratch> scratches_;
};

}  // namespace krysdp::linalg
