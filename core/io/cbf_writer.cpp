// Writes a problem as CBF. The blocks are its variables, or its constraints if the problem's sense is
// swapped.
#include <fmt/format.h>

#include <array>
#include <map>

#include "core/io/formats.hpp"
#include "core/io/output_file.hpp"
#include "core/problem/shapes.hpp"

namespace krysdp::core {
namespace {

class CbfText {
 public:
  template <class... Values>
  void add(std::string_view keyword, fmt::format_string<Values...> format, Values&&... values) {
    auto& [count, text] = sections_[keyword];
    ++count;
    fmt::format_to(std::back_inserter(text), format, std::forward<Values>(values)...);
    text += '\n';
  }

  /// `total` stands before the count of the items, and `after` behind it.
  void write(OutputFile& file, std::string_view keyword, const std::string& total = "",
             const std::string& after = "") {
    const auto& [count, text] = sections_[keyword];
    if (count > 0) file.write(fmt::format("\n{}\n{}{}{}\n{}", keyword, total, count, after, text));
  }

 private:
  std::map<std::string_view, std::pair<Index, std::string>> sections_;
};

// `where` is the number of a matrix, or of a scalar. F₀ is the objective, or minus the constants.
void add_entry(CbfText& text, const Sense& sense, bool in_matrix, Index where, const Entry& entry) {
  const std::string place = in_matrix ? fmt::format(" {} {}", entry.column, entry.row) : "";
  if (entry.matrix == 0) {
    const char* keyword =
        sense.swapped ? (in_matrix ? "DCOORD" : "BCOORD") : (in_matrix ? "OBJFCOORD" : "OBJACOORD");
    text.add(keyword, "{}{} {}", where, place, (sense.swapped ? -1 : sense.sign) * entry.value);
  } else if (sense.swapped) {
    text.add(in_matrix ? "HCOORD" : "ACOORD", "{} {}{} {}", where, entry.matrix - 1, place, entry.value);
  } else {
    text.add(in_matrix ? "FCOORD" : "ACOORD", "{} {}{} {}", entry.matrix - 1, where, place, entry.value);
  }
}

}  // namespace

void write_cbf(const std::string& path, const Problem& problem) {
  const Sense sense = sense_of(problem);
  const std::array names{"", "L+", sense.swapped ? "L=" : "F", "Q", "QR", "EXP", "EXP*", "POW", "POW*"};
  CbfText text;
  std::vector<Index> firsts;
  Index scalars = 0;
  Index matrices = 0;
  std::array<Index, 2> powers{};
  for (const BlockShape& shape : problem.blocks()) {
    firsts.push_back(is_matrix(shape) ? matrices++ : std::exchange(scalars, scalars + shape.order));
    if (is_matrix(shape)) text.add(sense.swapped ? "PSDCON" : "PSDVAR", "{}", shape.order);
    if (is_matrix(shape)) continue;
    const BlockKind kind = (sense.swapped ? dual_shape(shape) : shape).kind;
    std::string name = names.at(static_cast<std::size_t>(kind));
    if (kind >= BlockKind::power) {
      name = fmt::format("@{}:{}", powers.at(kind == BlockKind::power ? 0 : 1)++, name);
      text.add(kind == BlockKind::power ? "POWCONES" : "POW*CONES", "2\n{}\n{}", shape.exponent,
               1 - shape.exponent);
    }
    text.add(sense.swapped ? "CON" : "VAR", "{} {}", name, shape.order);
  }
  const Index m = std::ssize(problem.rhs());
  if (m > 0) text.add(sense.swapped ? "VAR" : "CON", "{} {}", sense.swapped ? "F" : "L=", m);
  for (Index i = 0; i < m; ++i) {
    if (problem.rhs()[i] != 0)
      text.add(sense.swapped ? "OBJACOORD" : "BCOORD", "{} {}", i,
               (sense.swapped ? sense.sign : -1) * problem.rhs()[i]);
  }
  for (const Entry& entry : problem.entries()) {
    const bool in_matrix = is_matrix(problem.blocks()[entry.block]);
    add_entry(text, sense, in_matrix, firsts[entry.block] + (in_matrix ? 0 : entry.row), entry);
  }

  OutputFile file(path);
  file.write("VER\n3\n");
  text.write(file, "POWCONES", "", fmt::format(" {}", 2 * powers[0]));
  text.write(file, "POW*CONES", "", fmt::format(" {}", 2 * powers[1]));
  file.write(fmt::format("\nOBJSENSE\n{}\n", (sense.sign > 0) != sense.swapped ? "MAX" : "MIN"));
  text.write(file, "PSDVAR");
  text.write(file, "VAR", fmt::format("{} ", sense.swapped ? m : scalars));
  text.write(file, "PSDCON");
  text.write(file, "CON", fmt::format("{} ", sense.swapped ? scalars : m));
  if (constant_of(problem) != 0)
    file.write(fmt::format("\nOBJBCOORD\n{}\n", sense.sign * constant_of(problem)));
  for (const char* keyword : {"OBJFCOORD", "OBJACOORD", "FCOORD", "ACOORD", "BCOORD", "HCOORD", "DCOORD"})
    text.write(file, keyword);
  file.commit();
}

}  // namespace krysdp::core
