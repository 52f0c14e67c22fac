#include "bench/programs/mpi/grid.hpp"

#include "bench/programs/mpi/scalapack.hpp"

// PBLAS asks this function for the width of its updates, and expects an installation to replace it. Its own
// answer, 32, is far too narrow for today's BLAS.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int pilaenv_(const int* /*context*/, const char* /*precision*/) {
  return krysdp::mpi::kBlock;
}

namespace krysdp::mpi {

Grid::Grid() : context(Csys2blacs_handle(MPI_COMM_WORLD)) {
  int ranks = 0;
  int rank = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  int height = 1;
  for (int k = 2; k * k <= ranks; ++k) height = ranks % k == 0 ? k : height;
  const int width = ranks / height;
  rows = {height, rank / width};
  columns = {width, rank % width};
  Cblacs_gridinit(&context, "Row", height, width);
  MPI_Comm_split(MPI_COMM_WORLD, columns.own, rows.own, &column);
}

Grid::~Grid() {
  MPI_Comm_free(&column);
  Cblacs_gridexit(context);
}

void share_bytes(std::span<std::byte> bytes) {
  constexpr std::size_t kLongest = 1 << 30;  // MPI counts in an int
  for (std::size_t first = 0; first < bytes.size(); first += kLongest)
    MPI_Bcast(&bytes[first], static_cast<int>(std::min(kLongest, bytes.size() - first)), MPI_BYTE, 0,
              MPI_COMM_WORLD);
}

bool everywhere(bool holds) {
  int all = holds ? 1 : 0;
  MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
  return all != 0;
}

}  // namespace krysdp::mpi
