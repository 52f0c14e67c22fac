// Scratch memory for the blocks, one set for each thread. It grows to the largest request and then stays.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "linalg/factor/panel_kernels.hpp"
#include "linalg/runtime/parallel.hpp"

namespace krysdp::linalg {

class Workspace {
 public:
  double* doubles(int slot, Index size) { return room(doubles_[slot], size); }
  /// The same, at the start of a cache line.
  double* aligned_doubles(int slot, Index size) {
    double* first = doubles(slot, size + 8);
    return first + (64 - reinterpret_cast<std::uintptr_t>(first) % 64) % 64 / sizeof(double);
  }
  float* floats(int slot, Index size) { return room(floats_[slot], size); }

  PanelKernels& kernels(Index order) {
    if (order > kernel_order_) kernels_ = std::make_unique<PanelKernels>(kernel_order_ = order);
    return *kernels_;
  }

 private:
  template <class Real>
  static Real* room(std::vector<Real>& vector, Index size) {
    if (std::ssize(vector) < size) vector.resize(size);
    return vector.data();
  }

  std::array<Vector, 4> doubles_;
  std::array<std::vector<float>, 4> floats_;
  std::unique_ptr<PanelKernels> kernels_;
  Index kernel_order_ = 0;
};

class Workspaces {
 public:
  Workspace& operator[](int thread) const { return spaces_[thread]; }

 private:
  mutable std::vector<Workspace> spaces_ = std::vector<Workspace>(most_threads());
};

}  // namespace krysdp::linalg
