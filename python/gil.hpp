// Work without the interpreter's lock. Python kills a daemon thread that asks for the lock while it shuts
// down, and the libraries under a running solve are unloaded after that. So at exit all work is stopped
// first.
#pragma once

#include <nanobind/nanobind.h>

#include <atomic>
#include <chrono>
#include <thread>

namespace krysdp::python {

struct Shutdown {
  static inline std::atomic<bool> stop = false;  ///< interrupts every solve
  static inline std::atomic<int> working = 0;
  static inline std::atomic<std::thread::id> exiting{};

  static void finish_work() {
    using namespace std::chrono_literals;
    exiting = std::this_thread::get_id();
    stop = true;
    const nanobind::gil_scoped_release released;
    for (int waited = 0; working > 0 && waited < 60'000; ++waited) std::this_thread::sleep_for(1ms);
    stop = false;
  }
};

template <class Work>
auto without_gil(const Work& work) {
  if (Shutdown::exiting != std::thread::id() && Shutdown::exiting != std::this_thread::get_id()) {
    const nanobind::gil_scoped_release released;
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
  struct Counted {
    Counted() { ++Shutdown::working; }
    ~Counted() { --Shutdown::working; }
    Counted(const Counted&) = delete;
    Counted& operator=(const Counted&) = delete;
  } const counted;
  const nanobind::gil_scoped_release released;
  return work();
}

}  // namespace krysdp::python
