// Rank 0 runs the whole solver and takes every decision. The others only hold their shares of M, and do as
// they are told. So no difference in memory, clock or rounding can set the ranks apart.
#pragma once

#include <optional>

#include "bench/programs/mpi/cyclic_factor.hpp"
#include "krysdp/options.hpp"

namespace krysdp::mpi {

class Cluster final : public core::FactorHome {
 public:
  /// On every rank but the first: follows it until it calls dismiss().
  void serve();

  /// On the first rank. Gives each rank its threads, and the run the memory that the poorest rank has.
  void fit(Options& options);
  void dismiss();

  [[nodiscard]] bool leads() const { return grid_.leads(); }
  [[nodiscard]] int processes() const override { return grid_.size(); }
  [[nodiscard]] double bytes(Index order, core::Precision precision) const override {
    return CyclicFactor::bytes(grid_, order, precision);
  }
  std::unique_ptr<core::DenseFactor> make(const linalg::ConstraintMap& a,
                                          const linalg::SchurAssembler& assembler,
                                          core::Precision precision) override;
  void listen() override;

 private:
  enum class Command { fit, make, factor, solve, release, end };
  class Remote;

  void tell(Command command) const;
  Command await();
  bool make_share(const linalg::ConstraintMap* a, core::Precision precision);
  bool factor(const linalg::ScalingMap& map, core::Conditioning conditioning,
              const CyclicFactor::GoesOn& goes_on);
  void release();

  Grid grid_;
  std::unique_ptr<CyclicFactor> share_;
  const linalg::SchurAssembler* assembler_ = nullptr;
  // The other ranks' copies of what the first has.
  std::optional<linalg::ConstraintMap> constraints_;
  std::optional<linalg::SchurAssembler> own_assembler_;
  std::optional<linalg::ScalingMap> map_;
  bool passed_on_ = false;  // an interrupt
};

}  // namespace krysdp::mpi
