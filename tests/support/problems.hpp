// Small problems with known answers, and changes of form that keep the answer.
#pragma once

#include <string>

#include "bench/generators/generators.hpp"
#include "krysdp/krysdp.hpp"

namespace krysdp::test {

/// Reads the text as a problem file.
Problem parse(const std::string& text, const ReadOptions& options = {});

/// The Lovász number of the 5-cycle, which is √5.
Problem five_cycle();
/// A full and a diagonal block. Its optimum is kSampleOptimum.
extern const char* const kSampleText;
constexpr double kSampleOptimum = 8;

/// Problems built around a ray.
Problem primal_infeasible_problem(bench::Random& random, int order, int count);
Problem dual_infeasible_problem(bench::Random& random, int order, int count);

/// The second moment relaxation of maximising a random quadratic over {−1, 1}ⁿ, which is degenerate. The
/// objective is the maximum, found by enumeration: at these sizes the relaxation is tight.
bench::Planted binary_quadratic(bench::Random& random, int variables);

/// The same problem with its constraints rescaled over six decades, permuted, and some repeated.
Problem disguised(const Problem& problem, bench::Random& random);

/// Checks that the result is optimal, by errors measured again, and has the expected objective.
void check_optimum(const Problem& problem, const Result& result, double objective, double tolerance = 1e-7);

}  // namespace krysdp::test
