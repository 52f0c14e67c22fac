// More digits than a double has, and bounds that are proved. Numbers go in and out as text: a decimal such as
// "-1.25e-3", or on the way in also a quotient such as "1/3". A build without MPFR throws InvalidOptions.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "krysdp/files.hpp"
#include "krysdp/options.hpp"

namespace krysdp {

namespace core {
struct PreciseAccess;
}

/// As an Entry.
struct PreciseEntry {
  std::int32_t matrix, block, row, column;
  std::string value;
};

/// A problem whose data are exact.
class PreciseProblem {
 public:
  /// Each double counts as exact.
  explicit PreciseProblem(Problem problem) : rounded_(std::move(problem)) {}
  /// Entries at one place are summed. Throws InvalidData.
  PreciseProblem(const std::vector<BlockShape>& blocks, std::vector<std::string> rhs,
                 std::vector<PreciseEntry> entries);

  /// With the nearest doubles.
  [[nodiscard]] const Problem& rounded() const { return rounded_; }

 private:
  friend struct core::PreciseAccess;

  Problem rounded_;
  std::vector<std::string> rhs_;  // then the constant; empty if the doubles are exact
  std::vector<PreciseEntry> entries_;
};

/// Laid out as a Solution.
struct PreciseSolution {
  std::vector<std::string> y;
  std::vector<std::vector<std::string>> x, s;
};

struct PreciseResult {
  /// Its errors are those of `solution` on the exact data, and its status is `optimal` if they are within the
  /// digits. Its own point is rounded. A ray is found and checked in double precision.
  Result rounded;
  PreciseSolution solution;
  std::string objective, dual_objective;
};

/// Bounds on both optima that hold in exact arithmetic, as decimals that are rounded outwards.
struct Bounds {
  std::optional<std::string> lower, upper;
  std::string reason;  ///< why one is missing
};

/// A proof in exact numbers, which the program krysdp-check verifies. docs/certificates.md has the format.
struct Certificate {
  std::string text;
  Bounds bounds;  ///< that it proves
  /// `primal_infeasible` or `dual_infeasible`, if it proves that instead.
  std::optional<Status> infeasibility{};
  /// The exact problem that it speaks of, as an SDPA file. Its numbers may be quotients.
  std::string problem{};
};

/// Like read_problem(), with each decimal of a text file taken as written.
PreciseProblem read_precise_problem(const std::string& path, const ReadOptions& options = {});
/// Both have CSDP's layout. The reader also takes, rounded, whatever read_solution() takes.
PreciseSolution read_precise_solution(const std::string& path, const Problem& problem,
                                      const ReadOptions& options = {});
void write_precise_solution(const std::string& path, const Problem& problem, const PreciseSolution& solution);

/// Solves until the errors are within 10^−digits, for semidefinite, diagonal and free blocks. `start` may be
/// null. Throws what solve() throws.
PreciseResult solve_precisely(const PreciseProblem& problem, int digits, const Options& options = {},
                              const PreciseSolution* start = nullptr);

/// The bounds hold for any point, and are close for one that is nearly optimal. The first may solve perturbed
/// problems, with the options' limits. They throw InvalidData if the point does not fit.
Bounds certify(const PreciseProblem& problem, const CompactSolution& point, const Options& options = {});
Bounds certify_precisely(const PreciseProblem& problem, const PreciseSolution& point,
                         const Options& options = {});

/// From the answer or the ray of a run. It may solve again, in the digits that the proof needs, within the
/// options' limits. It throws InvalidData if the point does not fit.
Certificate make_certificate(const PreciseProblem& problem, Status status, const PreciseSolution& point,
                             const Options& options = {});
/// The doubles of a point as decimals that round back to them.
PreciseSolution to_precise(const Problem& problem, const CompactSolution& point);

}  // namespace krysdp
