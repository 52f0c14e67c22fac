#include "core/problem/frames.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/base/memory.hpp"
#include "krysdp/errors.hpp"

namespace krysdp::core {
namespace {

using Entries = std::span<const Entry>;

// The positions that some entries touch, in the order that a frame takes, and which of them each entry has.
struct FramePlaces {
  explicit FramePlaces(Entries entries) {
    const auto key = [](const linalg::Position& place) { return std::pair(place.column, place.row); };
    for (const Entry& entry : entries) positions.push_back({entry.block, entry.column, entry.row});
    std::ranges::sort(positions, {}, key);
    positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
    for (const Entry& entry : entries)
      numbers.push_back(std::ranges::lower_bound(positions, std::pair(entry.row, entry.column), {}, key) -
                        positions.begin());
  }

  std::vector<linalg::Position> positions;
  std::vector<Index> numbers;
};

// Adds U B Uᵀ to a dense block. B is the sum of the entries, each times factor(entry).
template <class Factor>
void add_expanded(const Frame& frame, Entries entries, const Factor& factor, DenseBlock& block) {
  const auto [positions, numbers] = FramePlaces(entries);
  Vector coordinates(positions.size());
  for (std::size_t k = 0; k < entries.size(); ++k)
    coordinates[numbers[k]] += factor(entries[k]) * entries[k].value * positions[numbers[k]].weight();
  vectors_of(frame).add(1, positions, coordinates.data(), block.data());
}

DenseBlock expanded_matrix(const Frame& frame, Entries entries) {
  const Index n = vectors_of(frame).order();
  DenseBlock block(n * n);
  add_expanded(
      frame, entries, [](const Entry&) { return 1; }, block);
  return block;
}

template <class Visit>
void for_framed_matrices(const Frame& frame, const Visit& visit) {
  for (auto first = frame.entries.begin(), last = first; first != frame.entries.end(); first = last) {
    while (last != frame.entries.end() && last->matrix == first->matrix) ++last;
    visit(Entries(first, last));
  }
}

// A short B needs only products of its vectors.
double squared_norm(const Frame& frame, Entries entries) {
  const linalg::Frame u = vectors_of(frame);
  if (std::ssize(entries) > u.order() / 4 + 4)
    return std::pow(linalg::norm(expanded_matrix(frame, entries)), 2);
  const auto dot = [&](Index p, Index q) { return linalg::serial_dot(u.order(), u.column(p), u.column(q)); };
  const auto half = [](const Entry& entry) {
    return entry.row == entry.column ? entry.value / 2 : entry.value;
  };
  double sum = 0;
  for (const Entry& s : entries) {
    for (const Entry& t : entries)
      sum += 2 * half(s) * half(t) *
             (dot(s.row, t.row) * dot(s.column, t.column) + dot(s.row, t.column) * dot(s.column, t.row));
  }
  return std::max(sum, 0.0);
}

}  // namespace

const Frame* frame_of(const Problem& problem, std::int32_t block) {
  const auto found = std::ranges::lower_bound(problem.frames(), block, {}, &Frame::block);
  return found != problem.frames().end() && found->block == block ? &*found : nullptr;
}

Frame& insert_frame(std::vector<Frame>& frames, Index block, Index columns, Vector vectors) {
  if (!std::ranges::all_of(vectors, [](double value) { return std::isfinite(value); }))
    throw InvalidData(InvalidData::Cause::not_finite,
                      fmt::format("the frame of block {} holds a number that is not finite", block));
  return *frames.insert(std::ranges::lower_bound(frames, block, {}, &Frame::block),
                        {static_cast<std::int32_t>(block),
                         static_cast<std::int32_t>(columns),
                         std::make_shared<const Vector>(std::move(vectors)),
                         {}});
}

void add_framed_traces(const Problem& problem, const std::vector<BlockMatrix>& x, Span sums) {
  for (const Frame& frame : problem.frames()) {
    const auto [positions, numbers] = FramePlaces(frame.entries);
    Vector coordinates(positions.size());
    vectors_of(frame).read(to_dense(problem.blocks()[frame.block], x[frame.block]).data(), positions,
                           coordinates.data());
    for (std::size_t k = 0; k < numbers.size(); ++k)
      sums[frame.entries[k].matrix] +=
          frame.entries[k].value * positions[numbers[k]].weight() * coordinates[numbers[k]];
  }
}

void add_framed_norms(const Problem& problem, Span norms) {
  for (const Frame& frame : problem.frames()) {
    for_framed_matrices(frame, [&](Entries entries) {
      norms[entries[0].matrix] =
          std::hypot(norms[entries[0].matrix], std::sqrt(squared_norm(frame, entries)));
    });
  }
}

void add_framed_terms(const Problem& problem, const std::vector<Vector>& roots, Span sums) {
  for (const Frame& frame : problem.frames()) {
    const linalg::Frame u = vectors_of(frame);
    Vector lifted(frame.columns);
    for (Index p = 0; p < frame.columns; ++p) {
      for (Index i = 0; i < u.order(); ++i) lifted[p] += std::abs(u.column(p)[i]) * roots[frame.block][i];
    }
    for (const auto& [matrix, block, p, q, value] : frame.entries)
      sums[matrix] += std::abs(value) * lifted[p] * lifted[q];
  }
}

void add_framed_combination(const Problem& problem, View y, std::vector<BlockMatrix>& sum) {
  for (const Frame& frame : problem.frames()) {
    DenseBlock block = to_dense(problem.blocks()[frame.block], std::move(sum[frame.block]));
    add_expanded(
        frame, frame.entries, [&](const Entry& entry) { return y[entry.matrix - 1]; }, block);
    sum[frame.block] = std::move(block);
  }
}

void add_framed_diagonals(const Problem& problem, View y, std::vector<Vector>& sizes) {
  for (const Frame& frame : problem.frames()) {
    const linalg::Frame u = vectors_of(frame);
    for (const auto& [matrix, block, p, q, value] : frame.entries) {
      const double factor = (p == q ? 1 : 2) * value * y[matrix - 1];
      for (Index i = 0; i < u.order(); ++i)
        sizes[block][i] += std::abs(factor * u.column(p)[i] * u.column(q)[i]);
    }
  }
}

double expanded_size(const Frame& frame) {
  const linalg::Frame u = vectors_of(frame);
  Vector lengths(frame.columns);
  for (Index p = 0; p < frame.columns; ++p)
    lengths[p] = static_cast<double>(u.order() - std::count(u.column(p), u.column(p + 1), 0.0));
  double total = 0;
  for_framed_matrices(frame, [&](Entries entries) {
    double size = 0;
    for (const Entry& entry : entries) size += lengths[entry.row] * lengths[entry.column];
    total += std::min(size, static_cast<double>(u.order() * (u.order() + 1)) / 2);
  });
  return total;
}

Problem without_frames(Problem problem, double memory, std::string_view purpose) {
  constexpr double kPerEntry = 150;  // with what the callers keep for each
  if (!has_frames(problem)) return problem;
  double size = 0;
  for (const Frame& frame : problem.frames()) size += expanded_size(frame);
  require_memory(kPerEntry * size, memory, fmt::format("expanding the frames for {}", purpose));
  std::vector<Entry> entries = problem.entries();
  for (const Frame& frame : problem.frames()) {
    for_framed_matrices(frame, [&](Entries own) {
      for_nonzeros(problem.blocks()[frame.block], expanded_matrix(frame, own), [&](const Nonzero& entry) {
        entries.push_back({own[0].matrix, frame.block, entry.row, entry.column, entry.value});
      });
    });
  }
  ProblemAccess::replace_data(problem,
                              ProblemAccess::make(problem.blocks(), problem.rhs(), std::move(entries)));
  return problem;
}

}  // namespace krysdp::core
