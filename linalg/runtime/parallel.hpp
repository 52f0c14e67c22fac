// Threads. OpenMP is the only runtime: OpenBLAS uses it too, and runs serially inside a parallel loop.
#pragma once

#include <omp.h>

#include <algorithm>
#include <array>
#include <exception>
#include <functional>

#include "linalg/dense/vector.hpp"

namespace krysdp::linalg {

/// Below this many simple operations, waking the other threads costs more than it saves.
constexpr Index kThreadedLength = 16384;
/// Blocks up to this order get a thread each and a serial BLAS; larger ones get all threads in turn.
constexpr Index kSharedOrder = 128;

/// No loop of this run has more threads.
inline int most_threads() {
  static const int processors = omp_get_num_procs();
  return std::max(omp_get_max_threads(), processors);
}

/// Calls body(begin, end) on one contiguous part of [0, count) per thread. The body must not throw.
template <class Body>
void for_ranges(Index count, Index operations, const Body& body) {
  if (operations < kThreadedLength || omp_in_parallel() != 0 || omp_get_max_threads() == 1) {
    body(Index{0}, count);
    return;
  }
#pragma omp parallel
  {
    const Index thread = omp_get_thread_num();
    const Index threads = omp_get_num_threads();
    body(count * thread / threads, count * (thread + 1) / threads);
  }
}

/// Calls body(i, thread) for each i in [0, count), handed out as threads fall free. `thread` is below
/// most_threads(). An exception is carried to the caller.
template <class Body>
void for_tasks(Index count, bool threaded, const Body& body) {
  if (!threaded || count < 2 || omp_in_parallel() != 0 || omp_get_max_threads() == 1) {
    for (Index i = 0; i < count; ++i) body(i, 0);
    return;
  }
  std::exception_ptr failure;
  const Index chunk = 1 + count / (Index{32} * omp_get_max_threads());
#pragma omp parallel for schedule(dynamic, chunk)
  for (Index i = 0; i < count; ++i) {
    try {
      body(i, omp_get_thread_num());
    } catch (...) {
#pragma omp critical(krysdp_task_failure)
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

/// Adds up what body(begin, end) gives for pieces of [0, count) that stay in the cache, so that several sums
/// take one pass over memory. The rounding does not depend on the threads.
template <std::size_t kSums, class Body>
std::array<double, kSums> sum_pieces(Index count, const Body& body) {
  constexpr Index kPiece = 4096;
  if (count < kThreadedLength) return body(0, count);
  std::vector<std::array<double, kSums>> parts((count + kPiece - 1) / kPiece);
  for_ranges(std::ssize(parts), count, [&](Index first, Index last) {
    for (Index k = first; k < last; ++k) parts[k] = body(k * kPiece, std::min(count, (k + 1) * kPiece));
  });
  std::array<double, kSums> sums{};
  for (const auto& part : parts) std::ranges::transform(sums, part, sums.begin(), std::plus{});
  return sums;
}

/// Called often by long computations, from the thread that started them. It stops them by throwing.
using Poll = std::function<void()>;

}  // namespace krysdp::linalg
