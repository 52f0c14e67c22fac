// What is used of BLACS, PBLAS and ScaLAPACK, which come without a header.
#pragma once

#include <mpi.h>

#include <cstddef>

// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
int Csys2blacs_handle(MPI_Comm communicator);
void Cblacs_gridinit(int* context, const char* order, int rows, int columns);
void Cblacs_gridexit(int context);
}

// A matrix is its local entries, the row and the column of its corner counted from 1, and its descriptor.
#define KRYSDP_PART(Real) Real*, const int*, const int*, const int*
#define KRYSDP_SCALAPACK(Real, p)                                                                        \
  void p##potrf_(const char*, const int*, KRYSDP_PART(Real), int*, std::size_t);                         \
  void p##trsm_(const char*, const char*, const char*, const char*, const int*, const int*, const Real*, \
                KRYSDP_PART(Real), KRYSDP_PART(Real));                                                   \
  void p##syrk_(const char*, const char*, const int*, const int*, const Real*, KRYSDP_PART(Real),        \
                const Real*, KRYSDP_PART(Real));                                                         \
  void p##trsv_(const char*, const char*, const char*, const int*, KRYSDP_PART(Real), KRYSDP_PART(Real), \
                const int*);
extern "C" {
KRYSDP_SCALAPACK(float, ps)   // NOLINT(bugprone-macro-parentheses)
KRYSDP_SCALAPACK(double, pd)  // NOLINT(bugprone-macro-parentheses)
}
// NOLINTEND(readability-identifier-naming)

namespace krysdp::mpi {

template <class Real>
struct Scalapack;

template <>
struct Scalapack<float> {
  static constexpr auto kPotrf = pspotrf_;
  static constexpr auto kTrsm = pstrsm_;
  static constexpr auto kSyrk = pssyrk_;
  static constexpr auto kTrsv = pstrsv_;
  static MPI_Datatype type() { return MPI_FLOAT; }
};

template <>
struct Scalapack<double> {
  static constexpr auto kPotrf = pdpotrf_;
  static constexpr auto kTrsm = pdtrsm_;
  static constexpr auto kSyrk = pdsyrk_;
  static constexpr auto kTrsv = pdtrsv_;
  static MPI_Datatype type() { return MPI_DOUBLE; }
};

}  // namespace krysdp::mpi
