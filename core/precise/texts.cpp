// Problems and solutions as text.
#include <fmt/format.h>

#include <charconv>

#include "core/base/memory.hpp"
#include "core/io/formats.hpp"
#include "core/io/output_file.hpp"
#include "core/precise/form.hpp"
#include "core/precise/rational.hpp"
#include "core/problem/block_matrix.hpp"
#include "core/problem/frames.hpp"
#include "core/problem/validation.hpp"
#include "krysdp/errors.hpp"

namespace krysdp {
namespace {

double nearest_double(const std::string& text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc() && end == text.data() + text.size() && std::isfinite(value)) return value;
  core::precise::Real number(0, 255);
  core::precise::parse(text, number.get());
  return mpfr_get_d(number.get(), MPFR_RNDN);
}

// The terms at one place are all rational, or all multiples of √2.
std::string text_of_sum(std::span<const core::ExactTerm> terms) {
  std::string text = terms.front().value.rational_text();
  if (terms.size() > 1) {
    mpq_class sum;
    for (const core::ExactTerm& term : terms) sum += core::precise::rational(term.value.rational_text());
    text = sum.get_str();
  }
  return terms.front().value.is_rational() ? text : text.append(core::precise::kRootOfTwo);
}

Problem without_data(const std::vector<BlockShape>& blocks, std::size_t count) {
  ProblemBuilder builder;
  while (count-- > 0) builder.add_constraint(0);
  for (const BlockShape& shape : blocks)
    shape.kind >= BlockKind::power ? builder.add_power_block(shape.kind, shape.exponent)
                                   : builder.add_block(shape.kind, shape.order);
  return builder.build();
}

}  // namespace

PreciseProblem core::PreciseAccess::make(const Problem& like, ExactData terms, double memory) {
  precise::expand_exactly(like, terms, memory);
  const auto count = std::ssize(like.rhs());
  const auto place = [](const ExactTerm& e) { return std::tuple(e.matrix, e.block, e.row, e.column); };
  if (!std::ranges::is_sorted(terms, {}, place)) std::ranges::stable_sort(terms, {}, place);
  PreciseProblem result(like);
  result.rhs_.assign(count + 1, "0");
  std::vector<Entry> rounded;
  for (auto first = terms.begin(), last = first; first != terms.end(); first = last) {
    while (last != terms.end() && place(*last) == place(*first)) ++last;
    const auto [matrix, block, row, column] = place(*first);
    std::string text = text_of_sum({first, last});
    if (block == ExactTerm::kRhs) {
      result.rhs_[matrix > 0 ? matrix - 1 : count] = std::move(text);
      continue;
    }
    const double value = nearest_double(text);
    if (value == 0 && first->value.is_rational() && precise::rational(text) == 0) continue;
    rounded.push_back(
        checked_entry(like.blocks(), count, matrix, block, row, column, value == 0 ? 1 : value, 0));
    rounded.back().value = value;
    result.entries_.push_back({matrix, block, row, column, std::move(text)});
  }
  Vector costs(count);
  std::transform(result.rhs_.begin(), result.rhs_.end() - 1, costs.begin(), nearest_double);
  ProblemAccess::replace_data(result.rounded_,
                              ProblemAccess::make(like.blocks(), std::move(costs), std::move(rounded)));
  ProblemAccess::set_constant(result.rounded_, nearest_double(result.rhs_.back()));
  return result;
}

std::optional<PreciseProblem> core::PreciseAccess::completed(const PreciseProblem& problem, double memory) {
  const Problem& rounded = problem.rounded();
  if (ProblemAccess::remainders(rounded).empty() && !has_frames(rounded)) return std::nullopt;
  ExactData terms;
  terms.push_back({0, ExactTerm::kRhs, 0, 0, constant_of(rounded)});
  for (const Frame& frame : rounded.frames())
    terms.frames.push_back({frame.block, {frame.vectors->begin(), frame.vectors->end()}});
  for (std::int32_t i = 0; i < std::ssize(rounded.rhs()); ++i)
    terms.push_back({i + 1, ExactTerm::kRhs, 0, 0, rounded.rhs()[i]});
  const auto take = [&](const std::vector<Entry>& entries) {
    for (const auto& [matrix, block, row, column, value] : entries) {
      const Frame* frame = matrix > 0 ? frame_of(rounded, block) : nullptr;
      (frame != nullptr ? terms.frames[frame - rounded.frames().data()].terms : terms)
          .push_back({matrix, block, row, column, value});
    }
  };
  take(rounded.entries());
  take(ProblemAccess::remainders(rounded));
  for (const Frame& frame : rounded.frames()) take(frame.entries);
  return make(rounded, std::move(terms), memory);
}

PreciseProblem::PreciseProblem(const std::vector<BlockShape>& blocks, std::vector<std::string> rhs,
                               std::vector<PreciseEntry> entries)
    : rounded_(without_data(blocks, rhs.size())) {
  const auto datum = [](std::string& text) {
    if (text.ends_with(core::precise::kRootOfTwo)) core::precise::refuse_number(text);
    return core::Datum(0, std::move(text));
  };
  core::ExactData terms;
  for (std::int32_t i = 0; i < std::ssize(rhs); ++i)
    terms.push_back({i + 1, core::ExactTerm::kRhs, 0, 0, datum(rhs[i])});
  for (auto& [matrix, block, row, column, value] : std::vector(std::move(entries))) {
    const Entry entry = core::checked_entry(blocks, std::ssize(rhs), matrix, block, row, column, 0, 0);
    terms.push_back({matrix, block, entry.row, entry.column, datum(value)});
  }
  *this = core::PreciseAccess::make(rounded_, std::move(terms), 0);
}

PreciseProblem read_precise_problem(const std::string& path, const ReadOptions& options) {
  core::ExactData terms;
  Problem problem = core::read_any_problem(path, options, false, &terms);
  if (!core::precise::unsupported(problem).empty()) return PreciseProblem(std::move(problem));
  std::erase_if(terms, [](const core::ExactTerm& term) { return term.value.is_zero(); });
  try {
    return core::PreciseAccess::make(problem, std::move(terms), core::memory_allowed(options.memory_limit));
  } catch (const InvalidData& error) {
    throw ReadError(path + ": " + error.what());
  }
}

PreciseSolution read_precise_solution(const std::string& path, const Problem& problem,
                                      const ReadOptions& options) {
  constexpr double kPerDouble = 40;  // its text, twice
  core::require_memory(kPerDouble * core::solution_bytes(problem), core::memory_allowed(options.memory_limit),
                       "the solution");
  core::ExactData terms;
  const Solution point = core::expanded(problem, core::read_exact_solution(path, problem, options, terms));
  const auto texts = [](const std::vector<double>& values) {
    std::vector<std::string> result;
    result.reserve(values.size());
    for (const double value : values) result.push_back(fmt::format("{}", value));
    return result;
  };
  PreciseSolution result{texts(point.y), {}, {}};
  std::ranges::transform(point.x, std::back_inserter(result.x), texts);
  std::ranges::transform(point.s, std::back_inserter(result.s), texts);
  if (!core::precise::unsupported(problem).empty()) return result;
  for (const auto& [matrix, block, row, column, value] : terms) {
    if (block == core::ExactTerm::kRhs) {
      result.y[matrix - 1] = value.rational_text();
      continue;
    }
    const BlockShape& shape = problem.blocks()[block];
    std::vector<std::string>& own = (matrix == 1 ? result.s : result.x)[block];
    own[core::stored_index(shape, row, column)] = own[core::stored_index(shape, column, row)] =
        value.rational_text();
  }
  return result;
}

void write_precise_solution(const std::string& path, const Problem& problem,
                            const PreciseSolution& solution) {
  const auto require = [](bool holds, const std::string& what) {
    if (!holds) throw InvalidData(InvalidData::Cause::size, what);
  };
  const auto checked = [&](const std::string& text) -> const std::string& {
    if (text.empty() || text.find_first_not_of("0123456789+-.eEdD") != std::string::npos)
      require(false, core::in_quotes(text) + " is not a decimal");
    return text;
  };
  const std::string misfit = "the point does not have the shape of the problem";
  const std::size_t count = problem.blocks().size();
  require(core::precise::unsupported(problem).empty(), core::precise::unsupported(problem));
  require(
      solution.y.size() == problem.rhs().size() && solution.x.size() == count && solution.s.size() == count,
      misfit);
  core::OutputFile file(path);
  for (const std::string& value : solution.y) file.write(checked(value) + ' ');
  file.write("\n");
  for (const int matrix : {1, 2}) {
    for (std::size_t b = 0; b < count; ++b) {
      const BlockShape& shape = problem.blocks()[b];
      const std::vector<std::string>& block = (matrix == 1 ? solution.s : solution.x)[b];
      require(std::ssize(block) == core::stored_size(shape), misfit);
      for (std::int32_t i = 0; i < shape.order; ++i) {
        for (std::int32_t j = i; j < core::row_end(shape, i); ++j) {
          if (const std::string& value = block[core::stored_index(shape, j, i)]; value != "0")
            file.write(fmt::format("{} {} {} {} {}\n", matrix, b + 1, i + 1, j + 1, checked(value)));
        }
      }
    }
  }
  file.commit();
}

}  // namespace krysdp
