// The readers and writers of each format. They throw ReadError, WriteError or OutOfMemory.
#pragma once

#include "core/io/origin.hpp"
#include "core/io/scanner.hpp"
#include "krysdp/files.hpp"

namespace krysdp::core {

/// False if libmatio has been built without HDF5.
bool reads_mat73();
/// These look at the start of a file, and take nothing from it.
bool is_mat(ByteSource& source);
bool is_cbf(const Scanner& scanner);
bool is_cbf_solution(const Scanner& scanner);

/// `exact` gets the data as they are written, unless a block is Hermitian.
Problem read_any_problem(const std::string& path, const ReadOptions& options, bool as_csdp,
                         ExactData* exact = nullptr);
Problem read_cbf(Scanner& scanner, const ReadOptions& options, ExactData* exact);
Problem read_mat_problem(ByteSource& source, const ReadOptions& options, ExactData* exact);
/// The matrices of a file in SDPLR's format. Its header is that of `header`, and the scanner has taken the
/// first two numbers of the first matrix, which are `first`.
Problem read_sdplr(Scanner& scanner, const Problem& header, std::array<double, 2> first,
                   const ReadOptions& options, ExactData* exact);
void write_sdplr(const std::string& path, const Problem& problem);
void write_cbf(const std::string& path, const Problem& problem);
/// The data alone: every block that is a vector is written as diagonal, and a file's own sense is lost.
/// Hermitian blocks are written `complex`, or else as they are held.
void write_sdpa(const std::string& path, const Problem& problem, bool complex = false);

/// Of a file in CSDP's layout, `exact` gets y, S as matrix 1 and X as matrix 2, as they are written.
CompactSolution read_exact_solution(const std::string& path, const Problem& problem,
                                    const ReadOptions& options, ExactData& exact);
CompactSolution read_cbf_solution(Scanner& scanner, const Problem& problem, const ReadOptions& options);
CompactSolution read_mat_solution(ByteSource& source, const Problem& problem, const ReadOptions& options);
void write_cbf_solution(const std::string& path, const Problem& problem, const CompactSolution& point);
void write_mat_solution(const std::string& path, const Problem& problem, const CompactSolution& point);

/// As CSDP itself does: it passes over explicit zeros and over costs beyond the last, takes the last of the
/// entries that a start repeats, and writes every number as %.18e.
Problem read_as_csdp(const std::string& path);
CompactSolution read_solution_as_csdp(const std::string& path, const Problem& problem);
void write_solution_as_csdp(const std::string& path, const Problem& problem, const CompactSolution& point);

/// One half of complex_file_variables(), number by number.
double count_of_variables(const Problem& problem, Half half);
void for_file_variables(const Problem& problem, const CompactSolution& point, Half half,
                        const std::function<void(Index, std::complex<double>)>& visit);
/// Throws OutOfMemory unless file_variables() fits.
void require_room_for_variables(const Problem& problem);

}  // namespace krysdp::core
