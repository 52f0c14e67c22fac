// The krysdp-mpi program.
#include <csignal>

#include "bench/harness/command_line.hpp"
#include "bench/programs/mpi/cluster.hpp"
#include "bench/programs/solver/program.hpp"

namespace {

int run_on_cluster(int count, const char* const* words) {
  using namespace krysdp;
  mpi::Cluster cluster;
  bench::ignore_write_signals();
  // Launchers pass this one on without killing the job a moment later.
  std::signal(SIGUSR1, [](int) { bench::interrupted() = true; });
  if (!cluster.leads()) {
    bench::catch_interrupts();
    cluster.serve();
    return 0;
  }
  const int code =
      bench::run_solver("krysdp-mpi", count, words, cluster, [&](Options& options) { cluster.fit(options); });
  cluster.dismiss();
  return code;
}

}  // namespace

int main(int argc, char** argv) {
  int granted = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &granted);
  const int code = run_on_cluster(argc, argv);
  MPI_Finalize();
  return code;
}
