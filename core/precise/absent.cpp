// What a build without MPFR has in the place of this folder.
#include "krysdp/errors.hpp"
#include "krysdp/precise.hpp"

namespace krysdp {
namespace {

[[noreturn]] void refuse() {
  throw InvalidOptions("more digits and proved bounds need MPFR, and this krysdp was built without it");
}

}  // namespace

// NOLINTBEGIN(readability-named-parameter,performance-unnecessary-value-param)
PreciseProblem::PreciseProblem(const std::vector<BlockShape>&, std::vector<std::string>,
                               std::vector<PreciseEntry>)
    : rounded_((refuse(), ProblemBuilder().build())) {}
PreciseProblem read_precise_problem(const std::string&, const ReadOptions&) {
  refuse();
}
PreciseSolution read_precise_solution(const std::string&, const Problem&, const ReadOptions&) {
  refuse();
}
void write_precise_solution(const std::string&, const Problem&, const PreciseSolution&) {
  refuse();
}
PreciseResult solve_precisely(const PreciseProblem&, int, const Options&, const PreciseSolution*) {
  refuse();
}
Bounds certify(const PreciseProblem&, const CompactSolution&, const Options&) {
  refuse();
}
Bounds certify_precisely(const PreciseProblem&, const PreciseSolution&, const Options&) {
  refuse();
}
Certificate make_certificate(const PreciseProblem&, Status, const PreciseSolution&, const Options&) {
  refuse();
}
PreciseSolution to_precise(const Problem&, const CompactSolution&) {
  refuse();
}
// NOLINTEND(readability-named-parameter,performance-unnecessary-value-param)

}  // namespace krysdp
