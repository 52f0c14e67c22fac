// A Hermitian block of order n is held as a real one of order 2n. With E(Z) = [Re Z, −Im Z; Im Z, Re Z], its
// data are E(F), its S is E(S), and its X is E(X) / 2, so that all inner products are those of the complex
// problem.
#pragma once

#include <complex>

#include "core/problem/block_matrix.hpp"

namespace krysdp::core {

/// Throws InvalidData if the entry cannot have this imaginary part.
void check_imaginary(const BlockShape& shape, const Entry& entry, double imaginary);
/// Appends the upper triangle of factor × E(Z), for one entry of Z with row ≤ column.
void embed(Entry entry, std::int32_t n, double imaginary, double factor, std::vector<Entry>& entries);
/// An entry of the Z for which E(Z) / 2 is nearest to the block.
std::complex<double> complex_at(const BlockShape& shape, const BlockMatrix& matrix, std::int32_t row,
                                std::int32_t column);

/// For an entry of the upper triangle of E(Z), of this order: the other one that repeats it, with its value.
/// Those that have to be zero are their own twins.
Entry twin_of(Entry entry, std::int32_t order);
/// For each block, whether all its data have the form E(F), be it declared Hermitian or not.
std::vector<bool> embedded_blocks(const Problem& problem);

}  // namespace krysdp::core
