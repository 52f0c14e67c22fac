// Reads the problem of a MAT file: SeDuMi's A or At, b, c and K, or SDPT3's blk, At, C and b. The second
// becomes the first, so its answer has SeDuMi's variables too.
#include <fmt/format.h>

#include <cmath>

#include "core/base/memory.hpp"
#include "core/io/formats.hpp"
#include "core/io/low_rank_terms.hpp"
#include "core/io/mat_file.hpp"
#include "krysdp/errors.hpp"

namespace krysdp::core {
namespace {

Vector real_values(const ComplexArray& array, const std::string& name, const MatFile& file) {
  Vector values;
  for (const ComplexArray::Nonzero& entry : array.nonzeros) {
    if (entry.value.imag() != 0) file.fail(name + " must be real");
    values.push_back(entry.value.real());
  }
  return values;
}

ComplexArray required(const MatFile& file, const std::string& name) {
  std::optional<ComplexArray> array = file.array(name);
  if (!array) file.fail("there is no variable " + name);
  return std::move(*array);
}

Problem read_sedumi(const MatFile& file, const std::string& path, const ReadOptions& options, double memory,
                    ExactData* exact) {
  const bool named_transposed = !file.has("A");
  if (named_transposed && !file.has("At"))
    file.fail("there is no variable A or At: a MAT file must hold a problem of SeDuMi or of SDPT3");
  const ComplexArray a = required(file, named_transposed ? "At" : "A");
  SedumiCones cones;
  for (const auto& [name, array] : file.fields(
           "K", {"f", "l", "q", "r", "s", "xcomplex", "scomplex", "ycomplex", "z", "e", "ep", "ed", "p"})) {
    cones[name] = real_values(array, "K." + name, file);
    if (!array.nonzeros.empty() && (name == "z" || name == "p" || name[0] == 'e'))
      file.fail(fmt::format("K.{} is set, on whose meaning solvers differ: write this problem as CBF", name));
  }
  SedumiLayout layout(std::move(cones));
  const Index n = layout.size(Half::variables);
  const bool square = a.rows == a.columns;
  if (square && n > 1 && a.rows == n && !named_transposed && options.on_warning) {
    options.on_warning(
        path +
        ": A is square, and is read with a row for each constraint; SeDuMi would take its transpose, "
        "which is what a variable named At gets here");
  }
  return sedumi_problem(std::move(layout), a, square ? named_transposed : a.rows == n, required(file, "b"),
                        required(file, "c"), memory, exact);
}

// One row of blk, whose matrices stand side by side on a diagonal. At has the upper triangle of each by
// columns, with √2 off the diagonal.
class Sdpt3Block {
 public:
  Sdpt3Block(bool is_matrix, const Vector& orders) : is_matrix_(is_matrix) {
    for (const double order : orders) {
      const auto n = static_cast<Index>(order);
      rows_.push_back(rows_.back() + n);
      packed_.push_back(packed_.back() + (is_matrix ? n * (n + 1) / 2 : n));
      full_.push_back(full_.back() + (is_matrix ? n * n : n));
    }
  }

  [[nodiscard]] Index size() const { return full_.back(); }
  [[nodiscard]] Index packed_size() const { return packed_.back(); }
  [[nodiscard]] bool fits_cost(const ComplexArray& c) const {
    return c.size() == 0 || (is_matrix_ ? c.rows == rows_.back() && c.columns == c.rows
                                        : c.size() == rows_.back() && std::min(c.rows, c.columns) == 1);
  }
  // The place in SeDuMi's x.
  [[nodiscard]] Index of_packed(Index place) const {
    if (!is_matrix_) return place;
    const Index k = std::ranges::upper_bound(packed_, place) - packed_.begin() - 1;
    const auto j = static_cast<Index>((std::sqrt(8 * static_cast<double>(place - packed_[k]) + 1) - 1) / 2);
    const Index i = place - packed_[k] - j * (j + 1) / 2;
    return full_[k] + i + j * (rows_[k + 1] - rows_[k]);
  }
  // Negative between the matrices.
  [[nodiscard]] Index of_entry(Index row, Index column) const {
    if (!is_matrix_) return row + column;
    const Index k = std::ranges::upper_bound(rows_, row) - rows_.begin() - 1;
    if (column < rows_[k] || column >= rows_[k + 1]) return -1;
    return full_[k] + row - rows_[k] + (column - rows_[k]) * (rows_[k + 1] - rows_[k]);
  }

 private:
  bool is_matrix_;
  std::vector<Index> rows_{0}, packed_{0}, full_{0};
};

void append_sdpt3(const MatFile& file, const Sdpt3Block& block, Index number, const ComplexArray& at,
                  const ComplexArray& cost, Index count, ComplexArray& a, ComplexArray& c) {
  const bool turned = at.rows != block.packed_size();
  if (at.size() > 0 && (turned ? std::pair(at.columns, at.rows) : std::pair(at.rows, at.columns)) !=
                           std::pair(block.packed_size(), count))
    file.fail(fmt::format("At{{{}}} is {} by {}, and must be {} by {}", number, at.rows, at.columns,
                          block.packed_size(), count));
  if (!block.fits_cost(cost)) file.fail(fmt::format("C{{{}}} does not have the size that blk gives", number));
  real_values(at, "SDPT3's At", file);
  real_values(cost, "SDPT3's C", file);
  a.is_rounded |= at.is_rounded || cost.is_rounded;
  for (const auto& [row, column, value] : at.nonzeros)
    a.nonzeros.push_back({a.rows + block.of_packed(turned ? column : row), turned ? row : column, value});
  for (const auto& [row, column, value] : cost.nonzeros) {
    const Index place = block.of_entry(row, column);
    if (place < 0) file.fail(fmt::format("C{{{}}} has an entry outside its blocks", number));
    c.nonzeros.push_back({a.rows + place, 0, value});
  }
  c.rows = a.rows += block.size();
}

// The last constraints have the ranks in blk{k,3}, and their V side by side in At{k,2}. At{k,3} has the rows
// (constraint, i, j, value) of their D, or its diagonal. Without it, D is the identity.
LowRankTerms sdpt3_terms(const MatFile& file, const Vector& orders, const Vector& ranks,
                         const ComplexArray& v, const ComplexArray& d, Index count) {
  std::vector<Index> firsts{0};
  for (const double rank : ranks)
    firsts.push_back(firsts.back() +
                     (rank >= 1 && rank <= static_cast<double>(v.columns) ? whole(rank).value_or(-1) : -1));
  const Index m = std::ssize(ranks);
  if (orders.size() != 1 || static_cast<double>(v.rows) != orders[0] || !std::ranges::is_sorted(firsts) ||
      v.columns != firsts.back() || m > count)
    file.fail(
        "constraints of low rank need one matrix in their row of blk, a rank for each in its third column, "
        "and as many vectors in the second column of At");
  const bool has_rows = d.columns == 4 && (d.rows > 1 || firsts.back() != 4);
  if (d.size() > 0 && !has_rows && (d.size() != firsts.back() || std::min(d.rows, d.columns) != 1))
    file.fail("the third column of At must hold rows (constraint, i, j, value), or a number for each vector");
  const auto dense = [&](const ComplexArray& array) {
    real_values(array, "SDPT3's At", file);
    Vector values(array.size());
    for (const auto& [row, column, value] : array.nonzeros) values[row + column * array.rows] = value.real();
    return values;
  };
  LowRankTerms result{dense(v), {}};
  const Vector numbers = dense(d);
  const auto add = [&](Index constraint, Index p, Index q, const Datum& value) {
    result.exact.terms.push_back(
        {static_cast<std::int32_t>(count - m + constraint + 1), 0, static_cast<std::int32_t>(std::min(p, q)),
         static_cast<std::int32_t>(std::max(p, q)), p == q ? value : value.halved()});
  };
  for (Index k = 0; k < m && !has_rows; ++k) {
    for (Index p = firsts[k]; p < firsts[k + 1]; ++p) add(k, p, p, numbers.empty() ? 1 : numbers[p]);
  }
  for (Index row = 0; has_rows && row < d.rows; ++row) {
    const auto index = [&](Index column, Index most) {
      const Index value = whole(numbers[row + column * d.rows]).value_or(0);
      if (value < 1 || value > most)
        file.fail(
            fmt::format("row {} in the third column of At is outside its constraint of low rank", row + 1));
      return value - 1;
    };
    const Index k = index(0, m);
    add(k, firsts[k] + index(1, firsts[k + 1] - firsts[k]), firsts[k] + index(2, firsts[k + 1] - firsts[k]),
        numbers[row + 3 * d.rows]);
  }
  return result;
}

Problem read_sdpt3(const MatFile& file, double memory, ExactData* exact) {
  for (const std::string name : {"Bt", "L", "U"}) {
    if (!file.has(name)) continue;
    for (const MatCell& cell : file.cells(name).cells) {
      if (cell.array.size() > 0)
        file.fail("SDPNAL's " + name + " is set: write its inequalities with slack variables");
    }
  }
  if (file.is_set("OPTIONS", "parbarrier"))
    file.fail(
        "OPTIONS.parbarrier is set: it adds logarithms to the objective, which need exponential cones here");
  const MatCells blk = file.cells("blk");
  const MatCells at = file.cells("At");
  const MatCells cost = file.cells("C");
  const Index at_columns = blk.rows > 0 ? std::ssize(at.cells) / blk.rows : 0;
  if (blk.columns < 2 || blk.columns > 3 || at_columns < 1 || at_columns > 3 ||
      (at_columns > 1 && at.rows != blk.rows) || std::ssize(at.cells) != at_columns * blk.rows ||
      std::ssize(cost.cells) != blk.rows)
    file.fail("blk must have two or three columns, and At and C a row for each of its rows");
  const auto cell = [&](const MatCells& cells, Index k, Index column) {
    return k + column * blk.rows < std::ssize(cells.cells) ? cells.cells[k + column * blk.rows].array
                                                           : ComplexArray{};
  };
  std::map<Index, LowRankTerms> low_rank;  // by the number of their matrix
  const ComplexArray b = required(file, "b");
  SedumiCones cones;
  ComplexArray a{.columns = b.size(), .is_packed = true};
  ComplexArray c{0, 1};
  Index known = 0;
  for (const auto& [letter, field] : {std::pair("u", "f"), {"l", "l"}, {"q", "q"}, {"s", "s"}}) {
    for (Index k = 0; k < blk.rows; ++k) {
      if (blk.cells[k].text != letter) continue;
      ++known;
      const Vector orders = real_values(blk.cells[k + blk.rows].array, "blk", file);
      SedumiLayout({{field, orders}}).set_rows(0);  // checks the sizes
      const Vector ranks = letter[0] == 's' ? real_values(cell(blk, k, 2), "blk", file) : Vector();
      if (!ranks.empty()) {
        const ComplexArray v = cell(at, k, 1);
        require_memory(32 * static_cast<double>(v.size()), memory, "the constraints of low rank");
        a.is_rounded |= v.is_rounded || cell(at, k, 2).is_rounded;
        low_rank.emplace(cones[field].size(), sdpt3_terms(file, orders, ranks, v, cell(at, k, 2), b.size()));
      }
      cones[field].insert(cones[field].end(), orders.begin(), orders.end());
      append_sdpt3(file, Sdpt3Block(letter[0] == 's', orders), k + 1, at.cells[k].array, cost.cells[k].array,
                   b.size() - std::ssize(ranks), a, c);
    }
  }
  if (known != blk.rows) file.fail("each kind in blk must be 's', 'q', 'l' or 'u'");
  const Index matrices = std::ssize(cones["s"]);
  Problem problem = sedumi_problem(SedumiLayout(std::move(cones)), a, true, b, c, memory, exact);
  for (auto& [number, terms] : low_rank) {
    terms.exact.block = static_cast<std::int32_t>(std::ssize(problem.blocks()) - matrices + number);
    for (ExactTerm& term : terms.exact.terms) term.block = terms.exact.block;
    if (exact != nullptr) terms.exact.vectors.assign(terms.vectors.begin(), terms.vectors.end());
    add_low_rank_terms(problem, std::move(terms), memory, exact);
  }
  return problem;
}

}  // namespace

Problem read_mat_problem(ByteSource& source, const ReadOptions& options, ExactData* exact) {
  const double memory = memory_allowed(options.memory_limit);
  const MatFile file(source, {"A", "At", "b", "c", "K", "blk", "C", "Bt", "L", "U", "OPTIONS"}, memory);
  try {
    return file.has("blk") && !file.has("K") ? read_sdpt3(file, memory, exact)
                                             : read_sedumi(file, source.name(), options, memory, exact);
  } catch (const InvalidData& error) {
    file.fail(error.what());
  }
}

}  // namespace krysdp::core
