// SDPLR's format, which minimises C•X. Its header is that of an SDPA file,
// and one more number. Each block of each matrix then has a line "matrix block s count" and as many lines "i
// j value", or a line "matrix block l rank", the diagonal of D and the columns of V, for V D Vᵀ.
#include <fmt/format.h>

#include <map>
#include <set>

#include "core/base/memory.hpp"
#include "core/io/formats.hpp"
#include "core/io/low_rank_terms.hpp"
#include "core/io/output_file.hpp"
#include "core/problem/frames.hpp"
#include "core/problem/validation.hpp"
#include "linalg/dense/dense.hpp"

namespace krysdp::core {
namespace {

class SdplrReader {
 public:
  SdplrReader(Scanner& scanner, const Problem& header, const ReadOptions& options, ExactData* exact)
      : scanner_(scanner),
        header_(header),
        duplicates_(options.duplicates),
        exact_(exact),
        memory_(memory_allowed(options.memory_limit)) {}

  Problem read(std::array<double, 2> first) {
    try {
      read_part(whole(first[0]).value_or(-1), whole(first[1]).value_or(-1));
      while (!scanner_.at_end()) {
        const std::int64_t matrix = scanner_.integer("the number of a matrix");
        read_part(matrix, scanner_.integer("the number of a block"));
      }
      if (std::ssize(seen_) != (std::ssize(header_.rhs()) + 1) * std::ssize(header_.blocks()))
        scanner_.fail(line_, "the file ends before each block of each matrix is given");
      Problem problem = ProblemAccess::make(header_.blocks(), header_.rhs(), std::move(entries_));
      for (auto& [block, terms] : low_rank_) add_low_rank_terms(problem, std::move(terms), memory_, exact_);
      auto origin = std::make_shared<Origin>(Origin::of(problem));
      origin->sense.sign = -1;
      ProblemAccess::set_origin(problem, std::move(origin));
      return problem;
    } catch (const InvalidData& error) {
      scanner_.fail(line_, error.what());
    }
  }

 private:
  Datum datum(std::string_view what, double bytes) {
    taken_ += exact_ != nullptr ? 600 : bytes;
    if (taken_ > memory_) require_memory(taken_, memory_, "the part of " + scanner_.name() + " read so far");
    return scanner_.datum(what);
  }

  void read_part(std::int64_t matrix, std::int64_t block) {
    line_ = scanner_.line();
    const Entry place = checked_entry(header_.blocks(), std::ssize(header_.rhs()), matrix, block, 1, 1, 0, 1);
    if (!seen_.emplace(matrix, block).second)
      scanner_.fail(line_, "this block of this matrix is given twice");
    const std::string kind = scanner_.take_word();
    const std::int64_t count = scanner_.integer("the count of entries, or the rank");
    if (count < 0 || (kind != "s" && (kind != "l" || !is_matrix(header_.blocks()[place.block]))))
      scanner_.fail(line_,
                    "a block must have 's' and a count of entries, or if it is a matrix, 'l' and a rank");
    kind == "s" ? read_entries(place, count) : read_terms(place, count);
  }

  void read_entries(const Entry& part, std::int64_t count) {
    std::multimap<std::pair<std::int32_t, std::int32_t>, Datum> values;
    for (; count > 0; --count) {
      line_ = scanner_.line();
      const std::int64_t row = scanner_.integer("a row");
      const std::int64_t column = scanner_.integer("a column");
      const Datum value = datum("an entry", 160).negated(part.matrix == 0);
      const Entry entry = checked_entry(header_.blocks(), part.matrix, part.matrix, part.block + 1, row,
                                        column, value.rounded(), 1);
      const std::pair place(entry.row, entry.column);
      if (duplicates_ == Duplicates::refuse && values.contains(place))
        scanner_.fail(line_,
                      "this entry, or its mirror image, is given twice; --duplicates sum adds them and "
                      "--duplicates last keeps the last");
      if (duplicates_ == Duplicates::last) values.erase(place);
      values.emplace(place, value);
    }
    for (const auto& [place, value] : values) {
      entries_.push_back({part.matrix, part.block, place.first, place.second, value.rounded()});
      if (exact_ != nullptr) exact_->push_back({part.matrix, part.block, place.first, place.second, value});
    }
  }

  void read_terms(const Entry& part, std::int64_t rank) {
    LowRankTerms& terms = low_rank_.try_emplace(part.block, LowRankTerms{{}, {part.block}}).first->second;
    const Index n = header_.blocks()[part.block].order;
    auto column = static_cast<std::int32_t>(std::ssize(terms.vectors) / n);
    for (std::int64_t r = 0; r < rank; ++r, ++column)
      terms.exact.terms.push_back(
          {part.matrix, part.block, column, column, datum("an entry of D", 160).negated(part.matrix == 0)});
    for (std::int64_t k = 0; k < rank * n; ++k) {
      const Datum value = datum("an entry of a vector", 32);
      terms.vectors.push_back(value.rounded());
      if (exact_ != nullptr) terms.exact.vectors.push_back(value);
    }
  }

  Scanner& scanner_;
  const Problem& header_;
  Duplicates duplicates_;
  ExactData* exact_;
  double memory_, taken_ = 0;
  std::int64_t line_ = 0;
  std::set<std::pair<std::int64_t, std::int64_t>> seen_;
  std::vector<Entry> entries_;
  std::map<std::int32_t, LowRankTerms> low_rank_;
};

// The eigenvectors of B, on the columns that it uses, combine those to V. A diagonal B needs no arithmetic.
std::string low_rank_text(const linalg::Frame& frame, std::span<const Entry> entries) {
  std::map<Index, Index> used;
  for (const Entry& entry : entries) used.insert({{entry.row, 0}, {entry.column, 0}});
  Index k = 0;
  for (auto& [column, number] : used) number = k++;
  Vector axes(k * k);
  Vector values(k);
  const bool is_diagonal =
      std::ranges::all_of(entries, [](const Entry& entry) { return entry.row == entry.column; });
  for (const auto& [matrix, block, p, q, value] : entries) {
    axes[used[q] + k * used[p]] = is_diagonal ? 1 : value;
    values[used[p]] = value;
  }
  if (!is_diagonal) linalg::eigen(k, axes.data(), values.data(), true);
  std::string text = fmt::format("l {}\n", k);
  for (const double value : values) text += fmt::format("{}\n", value);
  for (Index r = 0; r < k; ++r) {
    Vector v(frame.order());
    for (const auto& [column, number] : used)
      linalg::serial_add(frame.order(), axes[number + r * k], frame.column(column), v.data());
    for (const double value : v) text += fmt::format("{}\n", value);
  }
  return text;
}

std::span<const Entry> part_of(const std::vector<Entry>& entries, std::int32_t matrix, std::int32_t block) {
  const auto part = [](const Entry& entry) { return std::pair(entry.matrix, entry.block); };
  return {std::ranges::lower_bound(entries, std::pair(matrix, block), {}, part),
          std::ranges::upper_bound(entries, std::pair(matrix, block), {}, part)};
}

}  // namespace

Problem read_sdplr(Scanner& scanner, const Problem& header, std::array<double, 2> first,
                   const ReadOptions& options, ExactData* exact) {
  return SdplrReader(scanner, header, options, exact).read(first);
}

void write_sdplr(const std::string& path, const Problem& problem) {
  if (!is_semidefinite_program(problem) || problem.constant() != 0)
    throw WriteError(path + ": SDPLR's format has only semidefinite and diagonal blocks, and no constant");
  OutputFile file(path);
  file.write(fmt::format("{}\n{}\n", problem.rhs().size(), problem.blocks().size()));
  for (const BlockShape& shape : problem.blocks())
    file.write(fmt::format("{}\n", is_matrix(shape) ? shape.order : -shape.order));
  for (const double value : problem.rhs()) file.write(fmt::format("{} ", value));
  file.write("\n1\n");
  for (std::int32_t matrix = 0; matrix <= std::ssize(problem.rhs()); ++matrix) {
    for (std::int32_t block = 0; block < std::ssize(problem.blocks()); ++block) {
      const Frame* frame = matrix > 0 ? frame_of(problem, block) : nullptr;
      const std::span<const Entry> entries =
          part_of(frame != nullptr ? frame->entries : problem.entries(), matrix, block);
      file.write(fmt::format("{} {} ", matrix, block + 1));
      if (frame != nullptr && !entries.empty()) {
        file.write(low_rank_text(vectors_of(*frame), entries));
        continue;
      }
      file.write(fmt::format("s {}\n", entries.size()));
      for (const Entry& entry : entries)
        file.write(fmt::format("{} {} {}\n", entry.row + 1, entry.column + 1,
                               matrix == 0 ? -entry.value : entry.value));
    }
  }
  file.commit();
}

}  // namespace krysdp::core
