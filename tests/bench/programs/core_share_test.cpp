#include "bench/programs/mpi/core_share.hpp"

#include <doctest/doctest.h>

namespace krysdp::test {

TEST_CASE("MPI ranks share the cores of their affinity, and not those of the machine") {
  const auto cores = [](int count) {
    cpu_set_t set{};
    for (int core = 0; core < count; ++core) CPU_SET(core, &set);
    return set;
  };
  CHECK(mpi::core_share(cores(8), cores(8), 64, 4) == 2);   // a job with 8 of 64 cores
  CHECK(mpi::core_share(cores(4), cores(16), 64, 4) == 4);  // each rank bound to its own
  CHECK(mpi::core_share(cores(1), cores(16), 64, 2) == 1);  // bound unevenly
  CHECK(mpi::core_share(cores(16), cores(16), 8, 4) == 2);  // a quota
  CHECK(mpi::core_share(cores(2), cores(2), 64, 4) == 1);   // more ranks than cores
}

}  // namespace krysdp::test
