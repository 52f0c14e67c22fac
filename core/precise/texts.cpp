// Problems and solutions as text.
#include <fmt/format.h>

#include <charconv>

#include "core/base/memory.hpp"
#include "core/io/formats.hpp"
#include "core/io/output_file.hpp"
#include "core/precise/form.hpp"
#include "core/problem/block_matrix.hpp"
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

Problem without_data(const std::vector<BlockShape>& blocks) {
  ProblemBuilder builder;
  for (const BlockShape& shape : blocks)
    shape.kind >= BlockKind::power ? builder.add_power_block(shape.kind, shape.exponent)
                                   : builder.add_block(shape.kind, shape.order);
  return builder.build();
}

}  // namespace

PreciseProblem core::PreciseAccess::make(const Problem& like, std::vector<std::string> rhs,
                                         std::vector<PreciseEntry> entries) {
  const auto count = std::ssize(rhs) - 1;
  const auto place = [](const PreciseEntry& e) { return std::tuple(e.matrix, e.block, e.row, e.column); };
  for (auto& [matrix, block, row, column, value] : entries) {
    const Entry entry = checked_entry(like.blocks(), count, matrix, block, row, column, 0, 0);
    std::tie(row, column) = std::tie(entry.row, entry.column);
  }
  if (!std::ranges::is_sorted(entries, {}, place)) std::ranges::stable_sort(entries, {}, place);
  PreciseProblem result(like);
  for (PreciseEntry& entry : entries) {
    if (!result.entries_.empty() && place(result.entries_.back()) == place(entry)) {
      result.entries_.back().value += ' ' + entry.value;
    } else {
      result.entries_.push_back(std::move(entry));
    }
  }
  std::vector<Entry> rounded;
  rounded.reserve(result.entries_.size());
  for (const auto& [matrix, block, row, column, value] : result.entries_)
    rounded.push_back({matrix, block, row, column, nearest_double(value)});
  Vector costs(count);
  std::transform(rhs.begin(), rhs.end() - 1, costs.begin(), nearest_double);
  ProblemAccess::replace_data(result.rounded_,
                              ProblemAccess::make(like.blocks(), std::move(costs), std::move(rounded)));
  ProblemAccess::set_constant(result.rounded_, nearest_double(rhs.back()));
  result.rhs_ = std::move(rhs);
  return result;
}

PreciseProblem::PreciseProblem(const std::vector<BlockShape>& blocks, std::vector<std::string> rhs,
                               std::vector<PreciseEntry> entries)
    : rounded_(without_data(blocks)) {
  rhs.emplace_back("0");
  *this = core::PreciseAccess::make(rounded_, std::move(rhs), std::move(entries));
}

PreciseProblem read_precise_problem(const std::string& path, const ReadOptions& options) {
  core::Decimals decimals;
  Problem problem = core::read_any_problem(path, options, false, &decimals);
  if (!decimals.is_tagged) return PreciseProblem(std::move(problem));
  std::vector<std::string> rhs;
  for (const double tag : problem.rhs()) rhs.push_back(decimals.text(tag));
  rhs.push_back(decimals.text(core::constant_of(problem)));
  std::vector<PreciseEntry> entries;
  entries.reserve(problem.entries().size());
  for (const auto& [matrix, block, row, column, tag] : problem.entries())
    entries.push_back({matrix, block, row, column, decimals.text(tag)});
  try {
    return core::PreciseAccess::make(problem, std::move(rhs), std::move(entries));
  } catch (const InvalidData& error) {
    throw ReadError(path + ": " + error.what());
  }
}

PreciseSolution read_precise_solution(const std::string& path, const Problem& problem,
                                      const ReadOptions& options) {
  constexpr double kPerDouble = 40;  // its text, twice
  core::require_memory(kPerDouble * core::solution_bytes(problem), core::memory_allowed(options.memory_limit),
                       "the solution");
  std::vector<std::string> words;
  const Solution point = core::expanded(problem, core::read_solution_words(path, problem, options, words));
  const auto texts = [](const std::vector<double>& values) {
    std::vector<std::string> result;
    result.reserve(values.size());
    for (const double value : values) result.push_back(fmt::format("{}", value));
    return result;
  };
  PreciseSolution result{texts(point.y), {}, {}};
  std::ranges::transform(point.x, std::back_inserter(result.x), texts);
  std::ranges::transform(point.s, std::back_inserter(result.s), texts);
  if (words.empty() || !core::precise::unsupported(problem).empty()) return result;
  std::move(words.begin(), words.begin() + std::ssize(point.y), result.y.begin());
  for (std::size_t k = point.y.size(); k + 4 < words.size(); k += 5) {
    const auto field = [&](std::size_t which) {
      return static_cast<core::Index>(nearest_double(words[k + which])) - 1;
    };
    if (field(0) > 1) continue;  // a factor
    const BlockShape& shape = problem.blocks()[field(1)];
    std::vector<std::string>& block = (field(0) == 0 ? result.s : result.x)[field(1)];
    block[core::stored_index(shape, field(2), field(3))] =
        block[core::stored_index(shape, field(3), field(2))] = words[k + 4];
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
