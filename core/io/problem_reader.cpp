// Tells the formats apart, and reads SDPA files. Nothing is allocated on the word of the header: memory grows
// only with what has been read, and against the limit.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <new>
#include <utility>

#include "core/base/memory.hpp"
#include "core/io/entry_line.hpp"
#include "core/io/formats.hpp"
#include "core/problem/validation.hpp"
#include "krysdp/errors.hpp"
#include "krysdp/files.hpp"

namespace krysdp {
namespace core {
namespace {

class ProblemReader {
 public:
  ProblemReader(Scanner& scanner, const ReadOptions& options, bool as_csdp, ExactData* exact)
      : scanner_(scanner),
        options_(options),
        exact_(exact),
        as_csdp_(as_csdp),
        memory_(memory_allowed(options.memory_limit)) {}

  Problem read() {
    if (scanner_.at_end()) throw ReadError(scanner_.name() + ": the file is empty, or holds only comments");
    m_ = count("the number of constraints", 0);
    read_blocks(count("the number of blocks", 1));
    read_costs();
    if (const auto first = read_matrices())
      return read_sdplr(scanner_, builder_.build(), *first, options_, exact_);
    if (const auto line = scanner_.integer_section(); line && options_.on_warning) {
      options_.on_warning(
          fmt::format("{}, line {}: the *INTEGER section is ignored: integrality is not enforced",
                      scanner_.name(), *line));
    }
    Problem problem = build();
    if (exact_ != nullptr) settle_exact(problem);
    return problem;
  }

 private:
  std::int64_t count(std::string_view what, std::int64_t least) {
    constexpr std::int64_t kMost = std::numeric_limits<std::int32_t>::max();
    const std::int64_t line = scanner_.line();
    const std::int64_t value = scanner_.integer(what);
    if (value < least || value > kMost) {
      scanner_.fail(line, fmt::format("{} must be from {} to {}, not {}", what, least, kMost, value));
    }
    scanner_.skip_label();
    return value;
  }

  void take_memory() {
    constexpr double kPerItem = 160;  // its copies here and in the builder, while their arrays grow
    taken_ += exact_ != nullptr ? 4 * kPerItem : kPerItem;
    if (taken_ > memory_) require_memory(taken_, memory_, "the part of " + scanner_.name() + " read so far");
  }

  void read_blocks(std::int64_t total) {
    for (std::int64_t b = 0; b < total; ++b) {
      const std::int64_t line = scanner_.line();
      const std::int64_t size = scanner_.integer("a block size");
      blocks_.push_back({size < 0 ? BlockKind::diagonal : BlockKind::semidefinite, 0});
      try {
        builder_.add_block(blocks_.back().kind, std::abs(size));
      } catch (const InvalidData& error) {
        scanner_.fail(line, error.what());
      }
      blocks_.back().order = static_cast<std::int32_t>(std::abs(size));
      take_memory();
    }
    scanner_.skip_label();
    if (scanner_.continues_line() && !scanner_.follows_bracket()) {
      scanner_.fail(scanner_.line(), fmt::format("there are more block sizes than the {} declared", total));
    }
  }

  void read_costs() {
    const std::string what = fmt::format("one of the {} costs that the header declares", m_);
    NumberLine last;  // the start of the last line of costs
    bool last_is_indices = false;
    std::int64_t lines = 0;
    for (std::int64_t i = 0; i < m_; ++i) {
      if (scanner_.line() != last.line) {
        last = {scanner_.line(), {}};
        last_is_indices = scanner_.word() == "0";
        ++lines;
      }
      const Datum cost = scanner_.datum(what);
      const std::int32_t matrix = builder_.add_constraint(cost.rounded());
      if (exact_ != nullptr) exact_->push_back({matrix, ExactTerm::kRhs, 0, 0, cost});
      if (last.numbers.size() < 6) last.numbers.push_back(cost);
      take_memory();
    }
    while (as_csdp_ && scanner_.continues_line() && !scanner_.follows_bracket() && scanner_.peek_number())
      scanner_.take_word();
    scanner_.skip_label();
    if (scanner_.continues_line() && !scanner_.follows_bracket()) {
      scanner_.fail(scanner_.line(),
                    fmt::format("the {} costs that the header declares end in the middle of this "
                                "line: there are too many or too few",
                                m_));
    }
    // Five missing costs would swallow the first entry without a trace.
    if (lines == 2 && m_ != 10 && last_is_indices && is_entry(last)) {
      scanner_.fail(last.line,
                    "this line could be the last five costs or the first entry: if it is costs, join it "
                    "to the line before");
    }
  }

  [[nodiscard]] bool is_entry(const NumberLine& line) const {
    try {
      return line.as_entry(blocks_, m_).matrix == 0;
    } catch (const InvalidData&) {
      return false;
    }
  }

  // A file is sparse if every line is an entry. Otherwise it is dense if it has exactly the numbers for that.
  // SDPLR's begins with a number that means nothing, two indices and a letter. Then those indices are
  // returned.
  std::optional<std::array<double, 2>> read_matrices() {
    const bool bracketed = scanner_.follows_bracket();
    const bool has_rows_of_five = std::ranges::count(blocks_, 5, &BlockShape::order) > 0;
    std::vector<Datum> taken;  // as long as the lines so far could also be rows of dense matrices
    for (NumberLine line; !scanner_.at_end();) {
      line.read(scanner_);
      if (entries_.empty() && line.numbers.size() == 1 && !bracketed) {
        while (line.numbers.size() < 3 && !scanner_.at_end() && scanner_.peek_number())
          line.numbers.push_back(scanner_.datum("a number"));
        if (line.numbers.size() == 3 && (scanner_.word() == "s" || scanner_.word() == "l"))
          return std::array{line.numbers[1].rounded(), line.numbers[2].rounded()};
      }
      const bool could_be_dense =
          line.imaginary.is_zero() &&
          (entries_.empty() || (has_rows_of_five && taken.size() == 5 * entries_.size()));
      if (could_be_dense) taken.insert(taken.end(), line.numbers.begin(), line.numbers.end());
      try {
        const Entry entry = line.as_entry(blocks_, m_);
        add(entry, line.line);
        add_exact(entry, line.numbers.back());
        if (!line.imaginary.is_zero()) {
          has_complex_entry_ |= entry.row != entry.column;
          imaginaries_.resize(entries_.size() - 1);
          imaginaries_.push_back(line.imaginary.rounded());
        }
      } catch (const InvalidData& error) {
        const bool looks_dense = entries_.empty() && bracketed;
        const std::string cause = could_be_dense ? read_dense(taken, line.line) : error.what();
        if (cause.empty()) break;
        scanner_.fail(looks_dense ? scanner_.line() : line.line, looks_dense ? cause : error.what());
      }
    }
    return std::nullopt;
  }

  // Returns why the file is not dense, or nothing.
  std::string read_dense(const std::vector<Datum>& taken, std::int64_t line) {
    entries_.clear();
    lines_.clear();
    is_dense_ = true;
    if (exact_ != nullptr) exact_->erase(exact_->begin() + m_, exact_->end());
    std::size_t used = 0;
    std::vector<Datum> values;
    for (std::int32_t matrix = 0; matrix <= m_; ++matrix) {
      for (std::int32_t b = 0; b < std::ssize(blocks_); ++b) {
        values.clear();
        const double before = taken_;
        while (std::ssize(values) < stored_size(blocks_[b])) {
          if (used == taken.size() && scanner_.at_end())
            return fmt::format("dense matrix {} is cut short", matrix);
          values.push_back(used < taken.size() ? taken[used++]
                                               : scanner_.datum("each entry of a dense matrix"));
          take_memory();
        }
        taken_ = before;
        if (!add_dense_block(matrix, b, values, line)) {
          return fmt::format("block {} of dense matrix {} is not symmetric", b + 1, matrix);
        }
      }
    }
    return used == taken.size() && scanner_.at_end() ? ""
                                                     : "there are more numbers than the dense matrices hold";
  }

  bool add_dense_block(std::int32_t matrix, std::int32_t block, const std::vector<Datum>& values,
                       std::int64_t line) {
    const BlockShape& shape = blocks_[block];
    for (std::int32_t i = 0; i < shape.order; ++i) {
      for (std::int32_t j = i; j < row_end(shape, i); ++j) {
        const Datum& lower = values[stored_index(shape, j, i)];
        const Datum& upper = values[stored_index(shape, i, j)];
        const Entry entry{matrix, block, i, j, upper.rounded()};
        if (std::abs(entry.value - lower.rounded()) > 1e-14 * std::abs(entry.value)) return false;
        if (entry.value != 0) add(entry, line);
        if (lower.is_zero() && upper.is_zero()) continue;
        add_exact(entry, lower.halved());
        add_exact(entry, upper.halved());
      }
    }
    return true;
  }

  void add_exact(const Entry& entry, const Datum& value) {
    if (exact_ != nullptr) exact_->push_back({entry.matrix, entry.block, entry.row, entry.column, value});
  }

  void add(const Entry& entry, std::int64_t line) {
    entries_.push_back(entry);
    lines_.push_back(line);
    take_memory();
  }

  Problem fill(ProblemBuilder& builder, const std::vector<bool>& hermitian) {
    for (std::size_t k = 0; k < entries_.size(); ++k) {
      const auto& [matrix, block, row, column, value] = entries_[k];
      if (as_csdp_ && value == 0 && imaginaries_.empty()) continue;
      const bool is_complex = k < imaginaries_.size() && row != column && hermitian[block];
      builder.add_complex_entry(matrix, block, row, column, {value, is_complex ? imaginaries_[k] : 0});
    }
    return builder.build(options_.duplicates);
  }

  // A block is Hermitian if it has a complex entry, once repeated entries are settled.
  Problem build_complex() {
    const Problem header = builder_.build();
    std::vector<bool> hermitian(blocks_.size());
    for (std::size_t k = 0; k < imaginaries_.size(); ++k) {
      if (imaginaries_[k] != 0 && entries_[k].row != entries_[k].column) hermitian[entries_[k].block] = true;
    }
    for (;;) {
      ProblemBuilder builder;
      for (std::size_t b = 0; b < blocks_.size(); ++b)
        hermitian[b] ? builder.add_hermitian_block(blocks_[b].order)
                     : builder.add_block(blocks_[b].kind, blocks_[b].order);
      for (const double cost : header.rhs()) builder.add_constraint(cost);
      Problem problem = fill(builder, hermitian);
      std::vector<bool> left(blocks_.size());
      for (const Entry& entry : problem.entries()) {
        const std::int32_t n = blocks_[entry.block].order;
        if (entry.row < n && entry.column >= n) left[entry.block] = true;
      }
      if (std::exchange(hermitian, left) == left) return problem;
    }
  }

  void settle_exact(const Problem& problem) {
    if (has_complex_entry_ && problem.blocks() == blocks_) {
      throw ReadError(scanner_.name() +
                      ": its imaginary parts vanish in doubles, but more digits and proved bounds take no "
                      "complex entries");
    }
    if (options_.duplicates != Duplicates::last || is_dense_) return;
    const auto place = [](const ExactTerm& e) { return std::tuple(e.matrix, e.block, e.row, e.column); };
    std::ranges::reverse(*exact_);
    std::ranges::stable_sort(*exact_, {}, place);
    exact_->erase(std::unique(exact_->begin(), exact_->end(),
                              [&](const auto& a, const auto& b) { return place(a) == place(b); }),
                  exact_->end());
  }

  Problem build() {
    try {
      return imaginaries_.empty() ? fill(builder_, {}) : build_complex();
    } catch (const InvalidData& error) {
      const auto pair = find_duplicate(entries_);
      if (error.cause() != InvalidData::Cause::duplicate || !pair)
        throw ReadError(scanner_.name() + ": " + error.what());
      const Entry& entry = entries_[pair->first];
      scanner_.fail(
          lines_[pair->second],
          fmt::format("entry ({}, {}) of block {} of matrix {}, or its mirror image, is already on line {}; "
                      "--duplicates sum adds them and --duplicates last keeps the last",
                      entry.row + 1, entry.column + 1, entry.block + 1, entry.matrix, lines_[pair->first]));
    }
  }

  Scanner& scanner_;
  const ReadOptions& options_;
  ExactData* exact_;
  bool is_dense_ = false, has_complex_entry_ = false;
  bool as_csdp_;
  double memory_, taken_ = 0;
  std::int64_t m_ = 0;
  ProblemBuilder builder_;
  std::vector<BlockShape> blocks_;
  std::vector<Entry> entries_;
  Vector imaginaries_;  // of the entries, up to the last complex one
  std::vector<std::int64_t> lines_;
};

}  // namespace

Problem read_any_problem(const std::string& path, const ReadOptions& options, bool as_csdp,
                         ExactData* exact) {
  try {
    ByteSource source(path);
    if (is_mat(source)) return read_mat_problem(source, options, exact);
    Scanner scanner(source);
    scanner.keep_decimals(exact != nullptr);
    return is_cbf(scanner) ? read_cbf(scanner, options, exact)
                           : ProblemReader(scanner, options, as_csdp, exact).read();
  } catch (const std::bad_alloc&) {
    throw OutOfMemory("not enough memory to read " + path);
  }
}

Problem read_as_csdp(const std::string& path) {
  return read_any_problem(path, {}, true);
}

}  // namespace core

Problem read_problem(const std::string& path, const ReadOptions& options) {
  return core::read_any_problem(path, options, false);
}

}  // namespace krysdp
