#include "core/io/low_rank_terms.hpp"

#include <map>

#include "core/base/memory.hpp"
#include "core/problem/frames.hpp"

namespace krysdp::core {
namespace {

std::vector<Entry> merged_entries(const Problem& like, std::vector<Entry> entries) {
  return ProblemAccess::make(like.blocks(), like.rhs(), std::move(entries)).entries();
}

void add_expansion(Problem& problem, Frame frame, double memory) {
  if (frame.entries.empty()) return;
  Problem part = ProblemAccess::make(problem.blocks(), problem.rhs(), {});
  ProblemAccess::frames(part).push_back(std::move(frame));
  std::vector<Entry> entries = without_frames(std::move(part), memory, "the terms of low rank").entries();
  entries.insert(entries.end(), problem.entries().begin(), problem.entries().end());
  ProblemAccess::entries(problem) = merged_entries(problem, std::move(entries));
}

}  // namespace

void add_low_rank_terms(Problem& problem, LowRankTerms terms, double memory, ExactData* exact) {
  const std::int32_t block = terms.exact.block;
  const Index n = problem.blocks()[block].order;
  if (terms.vectors.empty()) return;
  std::vector<Entry> entries;
  for (const auto& [matrix, own, p, q, value] : terms.exact.terms)
    entries.push_back({matrix, block, p, q, value.rounded()});
  if (exact != nullptr) exact->frames.push_back(std::move(terms.exact));
  std::vector<Frame> frames;
  Frame frame = insert_frame(frames, block, std::ssize(terms.vectors) / n, terms.vectors);
  frame.entries = merged_entries(problem, std::move(entries));
  const auto is_plain = [&](const Entry& entry) { return entry.matrix > 0 && entry.block == block; };
  std::map<std::int32_t, std::int32_t> units;  // the column of each row that other constraints use
  for (const Entry& entry : problem.entries()) {
    if (is_plain(entry)) units.insert({{entry.row, 0}, {entry.column, 0}});
  }
  const Index columns = frame.columns + std::ssize(units);
  if (expanded_size(frame) <= 2 * static_cast<double>(n * columns))
    return add_expansion(problem, std::move(frame), memory);
  require_memory(2 * sizeof(double) * static_cast<double>(n * columns), memory, "the frame");
  entries.assign(std::ranges::upper_bound(frame.entries, 0, {}, &Entry::matrix), frame.entries.end());
  frame.entries.resize(frame.entries.size() - entries.size());
  add_expansion(problem, frame, memory);
  terms.vectors.resize(n * columns);
  for (auto& [row, column] : units) terms.vectors[row + n * (column = frame.columns++)] = 1;
  for (const Entry& entry : problem.entries()) {
    if (is_plain(entry))
      entries.push_back({entry.matrix, block, units[entry.row], units[entry.column], entry.value});
  }
  std::erase_if(ProblemAccess::entries(problem), is_plain);
  insert_frame(ProblemAccess::frames(problem), block, columns, std::move(terms.vectors)).entries =
      merged_entries(problem, std::move(entries));
}

}  // namespace krysdp::core
