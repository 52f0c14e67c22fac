// The one account of a run's memory. Whatever is large holds a lease, and gives it back when it goes.
#pragma once

#include <string_view>

#include "core/base/memory.hpp"

namespace krysdp::core {

class Ledger {
 public:
  explicit Ledger(double allowed) : allowed_(allowed) {}

  [[nodiscard]] double used() const { return used_; }
  [[nodiscard]] double spare() const { return allowed_ - used_; }
  /// Throws OutOfMemory, with the total and the allowance, unless this much more would fit.
  void require(double bytes, std::string_view what, std::string_view advice = "") const {
    require_memory(used_ + bytes, allowed_, what, advice);
  }

 private:
  friend class Lease;
  double allowed_, used_ = 0;
};

class Lease {
 public:
  explicit Lease(Ledger& ledger) : ledger_(ledger) {}
  /// Throws OutOfMemory.
  Lease(Ledger& ledger, double bytes, std::string_view what) : ledger_(ledger) { hold(bytes, what); }
  ~Lease() { ledger_.used_ -= bytes_; }
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;

  [[nodiscard]] double bytes() const { return bytes_; }
  [[nodiscard]] bool could_hold(double bytes) const { return bytes - bytes_ <= ledger_.spare(); }
  /// Changes the amount. Throws OutOfMemory.
  void hold(double bytes, std::string_view what) {
    if (!could_hold(bytes)) ledger_.require(bytes - bytes_, what);
    ledger_.used_ += bytes - bytes_;
    bytes_ = bytes;
  }

 private:
  Ledger& ledger_;
  double bytes_ = 0;
};

}  // namespace krysdp::core
