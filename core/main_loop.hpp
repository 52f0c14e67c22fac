// The interior-point loop that every method runs in.
#pragma once

#include <chrono>

#include "core/presolve/reduction.hpp"
#include "krysdp/options.hpp"

namespace krysdp::core {

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// `start` may be null. `memory` is the bytes that the whole run may take.
Result run_method(const Problem& problem, const Options& options, const Solution* start, double memory,
                  const Stopwatch& clock);

}  // namespace krysdp::core
