#include "bench/programs/mpi/cluster.hpp"

#include <fmt/format.h>
#include <omp.h>
#include <sched.h>

#include <array>
#include <chrono>
#include <cstring>
#include <iostream>
#include <thread>

#include "bench/harness/command_line.hpp"
#include "bench/programs/mpi/core_share.hpp"
#include "core/base/memory.hpp"
#include "core/problem/shapes.hpp"
#include "krysdp/errors.hpp"
#include "linalg/runtime/machine.hpp"
#include "linalg/runtime/team.hpp"

namespace krysdp::mpi {
namespace {

constexpr int kCommandTag = 1;
constexpr int kInterruptTag = 2;

// The others would wait for ever for a rank that leaves a common step.
template <class Work>
auto in_step(const Work& work) {
  try {
    return work();
  } catch (const std::exception& error) {
    const bool memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    std::cerr << fmt::format("krysdp-mpi: rank {}: {}\n", rank, memory ? "not enough memory" : error.what());
    MPI_Abort(MPI_COMM_WORLD, memory ? bench::kExitMemory : bench::exit_code(Status::numerical_failure));
    throw;
  }
}

struct Allowance {
  int threads;
  double memory;  // zero if none is given
};

// Ranks on one machine share its cores and its memory. Returns this rank's threads, and the least memory.
Allowance fitted(Allowance given) {
  share(given);
  MPI_Comm machine = MPI_COMM_NULL;
  int neighbours = 0;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_size(machine, &neighbours);
  // Ranks that are bound to cores of their own share only the quota.
  cpu_set_t own;
  cpu_set_t all;
  if (sched_getaffinity(0, sizeof own, &own) != 0) std::memset(&own, 1, sizeof own);
  MPI_Allreduce(&own, &all, sizeof own, MPI_BYTE, MPI_BOR, machine);
  const int cores = core_share(own, all, linalg::quota_cores(CPU_COUNT(&all)), neighbours);
  MPI_Comm_free(&machine);
  if (given.threads == 0) given.threads = std::min(cores, omp_get_max_threads());
  if (given.memory == 0) given.memory = core::memory_allowed(std::nullopt, neighbours);
  MPI_Allreduce(MPI_IN_PLACE, &given.memory, 1, MPI_DOUBLE, MPI_MIN, MPI_COMM_WORLD);
  return given;
}

std::vector<BlockShape> shapes_of(const linalg::BlockLayout& layout) {
  std::vector<BlockShape> shapes;
  for (const linalg::Block& block : layout.blocks()) {
    BlockShape shape{BlockKind::semidefinite, static_cast<std::int32_t>(block.order), block.cone->exponent()};
    while (&core::cone_of(shape) != block.cone)
      shape.kind = static_cast<BlockKind>(static_cast<int>(shape.kind) + 1);
    shapes.push_back(shape);
  }
  return shapes;
}

}  // namespace

// What the solver on the first rank sees of the factor.
class Cluster::Remote final : public core::DenseFactor {
 public:
  explicit Remote(Cluster& cluster) : cluster_(cluster) {}
  ~Remote() override {
    cluster_.tell(Command::release);
    cluster_.release();
  }
  Remote(const Remote&) = delete;
  Remote& operator=(const Remote&) = delete;

  // What stops the run is thrown only once all ranks have left the step.
  bool factor(const linalg::ScalingMap& map, const Columns& /*columns*/,
              const core::Conditioning& conditioning, const linalg::Poll& poll) override {
    std::exception_ptr stop;
    const auto goes_on = [&] {
      try {
        poll();
      } catch (...) {
        stop = std::current_exception();
      }
      return !stop;
    };
    cluster_.tell(Command::factor);
    const bool definite = in_step([&] { return cluster_.factor(map, conditioning, goes_on); });
    if (stop) std::rethrow_exception(stop);
    return definite;
  }

  void solve(linalg::Span x) override {
    cluster_.tell(Command::solve);
    cluster_.share_->solve(x);
  }

 private:
  Cluster& cluster_;
};

void Cluster::tell(Command command) const {
  const int number = static_cast<int>(command);
  for (int rank = 1; rank < grid_.size(); ++rank)
    MPI_Send(&number, 1, MPI_INT, rank, kCommandTag, MPI_COMM_WORLD);
}

// After a short while it sleeps between looks, and leaves its core to others.
Cluster::Command Cluster::await() {
  using namespace std::chrono_literals;
  const auto began = std::chrono::steady_clock::now();
  for (int arrived = 0; arrived == 0;) {
    listen();
    MPI_Iprobe(0, kCommandTag, MPI_COMM_WORLD, &arrived, MPI_STATUS_IGNORE);
    const auto waited = std::chrono::steady_clock::now() - began;
    if (arrived == 0 && waited > 1ms) std::this_thread::sleep_for(waited > 100ms ? 1000us : 50us);
  }
  int number = 0;
  MPI_Recv(&number, 1, MPI_INT, 0, kCommandTag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  return static_cast<Command>(number);
}

// A signal to any rank is a signal to the first.
void Cluster::listen() {
  if (!leads()) {
    if (bench::interrupted() && !std::exchange(passed_on_, true))
      MPI_Send(nullptr, 0, MPI_INT, 0, kInterruptTag, MPI_COMM_WORLD);
    return;
  }
  for (int arrived = 1; arrived != 0;) {
    MPI_Iprobe(MPI_ANY_SOURCE, kInterruptTag, MPI_COMM_WORLD, &arrived, MPI_STATUS_IGNORE);
    if (arrived == 0) continue;
    MPI_Recv(nullptr, 0, MPI_INT, MPI_ANY_SOURCE, kInterruptTag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    bench::interrupted() = true;
  }
}

void Cluster::fit(Options& options) {
  tell(Command::fit);
  const Allowance own = fitted({options.threads, options.memory_limit.value_or(0)});
  options.threads = own.threads;
  options.memory_limit = std::max(own.memory, 1.0);
}

void Cluster::dismiss() {
  tell(Command::end);
  MPI_Barrier(MPI_COMM_WORLD);
  listen();
}

std::unique_ptr<core::DenseFactor> Cluster::make(const linalg::ConstraintMap& a,
                                                 const linalg::SchurAssembler& assembler,
                                                 core::Precision precision) {
  if (CyclicFactor::entries(grid_, a.count()) > std::numeric_limits<int>::max())
    throw OutOfMemory(
        fmt::format("ScaLAPACK cannot address a rank's share of M at m = {}: use more ranks", a.count()));
  tell(Command::make);
  assembler_ = &assembler;
  const bool made = in_step([&] { return make_share(&a, precision); });
  auto remote = std::make_unique<Remote>(*this);
  if (!made)
    throw OutOfMemory("not enough memory: the system refused a rank its share of M, which takes " +
                      core::format_bytes(bytes(a.count(), precision)));
  return remote;
}

bool Cluster::make_share(const linalg::ConstraintMap* a, core::Precision precision) {
  std::vector<BlockShape> shapes = leads() ? shapes_of(a->layout()) : std::vector<BlockShape>();
  std::vector<linalg::ConstraintEntry> entries =
      leads() ? a->entries() : std::vector<linalg::ConstraintEntry>();
  Index count = leads() ? a->count() : 0;
  share(shapes);
  share(entries);
  share(count);
  share(precision);
  try {
    if (!leads()) {
      linalg::BlockLayout layout;
      for (const BlockShape& shape : shapes) layout.add(core::cone_of(shape), shape.order);
      assembler_ =
          &own_assembler_.emplace(constraints_.emplace(std::move(layout), count, std::move(entries)));
      map_.emplace(constraints_->layout());
    }
    share_ = CyclicFactor::make(grid_, count, precision);
  } catch (const std::bad_alloc&) {
    share_.reset();
  }
  return everywhere(share_ != nullptr);
}

bool Cluster::factor(const linalg::ScalingMap& map, core::Conditioning conditioning,
                     const CyclicFactor::GoesOn& goes_on) {
  const linalg::BlockLayout& layout = map.layout();
  share(conditioning.shift);
  share(conditioning.least);
  share(conditioning.scale);
  {
    linalg::Vector numbers(2 * layout.size());
    for (Index b = 0; leads() && b < layout.count(); ++b) map[b].save(&numbers[2 * layout[b].offset]);
    share(numbers);
    for (Index b = 0; map_ && b < layout.count(); ++b) (*map_)[b].load(&numbers[2 * layout[b].offset]);
  }
  return share_->factor(*assembler_, map, conditioning, goes_on);
}

void Cluster::release() {
  share_.reset();
  map_.reset();
  own_assembler_.reset();
  constraints_.reset();
}

void Cluster::serve() {
  in_step([&] {
    std::optional<linalg::Team> team;
    for (Command command = await(); command != Command::end; command = await()) {
      if (command == Command::fit) team.emplace(std::max(1, fitted({}).threads)).engage(true);
      if (command == Command::make) make_share(nullptr, {});
      if (command == Command::solve) share_->solve({});
      if (command == Command::release) release();
      if (command != Command::factor) continue;
      factor(map_.value(), {}, [this] {
        listen();
        return true;
      });
    }
  });
  MPI_Barrier(MPI_COMM_WORLD);
}

}  // namespace krysdp::mpi
