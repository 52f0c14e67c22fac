#include "linalg/factor/supernodes.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <thread>

namespace krysdp::linalg {
namespace {

constexpr double kFlopsBetweenPolls = 3e10;
constexpr double kThreadedFlops = 3e6;
constexpr int kMostBranches = 16;
constexpr Index kTrunk = -1;

}  // namespace

Supernodes::Supernodes(Index order, Index widest) : all_rows_(order) {
  std::iota(all_rows_.begin(), all_rows_.end(), 0);
  add(0, order, order, all_rows_.data(), widest);
  link(1);
}

Supernodes::Supernodes(const cholmod_factor& analysis, Index widest, double price) {
  const auto* firsts = static_cast<const Index*>(analysis.super);
  const auto* starts = static_cast<const Index*>(analysis.pi);
  for (std::size_t node = 0; node < analysis.nsuper; ++node) {
    add(firsts[node], firsts[node + 1] - firsts[node], starts[node + 1] - starts[node],
        static_cast<const Index*>(analysis.s) + starts[node], widest);
  }
  link(price);
}

void Supernodes::add(Index first, Index columns, Index height, const Index* rows, Index widest) {
  for (Index done = 0; done < columns; done += widest) {
    const Index width = std::min(widest, columns - done);
    panel_of_.insert(panel_of_.end(), width, std::ssize(panels_));
    panels_.push_back({first + done, width, height - done, rows + done, size_, height - done});
    size_ += width * (height - done);
  }
}

void Supernodes::link(double price) {
  const Index count = std::ssize(panels_);
  updates_.resize(count);
  Vector work(count);
  for (Index p = 0; p < count; ++p) {
    const auto [first, width, height, rows, offset, inner] = panels_[p];
    parents_.push_back(height > width ? panel_of_[rows[width]] : count);
    work[p] += price * static_cast<double>(width * width * height);
    for (Index begin = width, end = width; begin < height; begin = end) {
      const Index target = panel_of_[rows[begin]];
      while (end < height && panel_of_[rows[end]] == target) ++end;
      updates_[target].push_back({p, begin, end});
      work[target] += 2 * price * static_cast<double>(width * (end - begin) * (height - begin));
    }
  }
  divide(work);
}

// For each panel, the root of the largest subtree around it that is within the cut, or kTrunk.
std::vector<Index> Supernodes::roots_below(double cut, View sizes, View work) const {
  std::vector<Index> roots(panels_.size() + 1, kTrunk);
  for (Index p = std::ssize(panels_) - 1; p >= 0; --p) {
    const bool fits = sizes[p] <= cut && work[p] <= kFlopsBetweenPolls;
    roots[p] = roots[parents_[p]] != kTrunk ? roots[parents_[p]] : fits ? p : kTrunk;
  }
  return roots;
}

// Gives each subtree, the largest first, to the lightest branch. Returns about the numbers that the busiest
// thread would work on.
double Supernodes::deal(const std::vector<Index>& roots, View sizes, std::vector<Index>& branch_of) const {
  std::vector<Index> subtrees;
  double trunk = 0;
  for (Index p = 0; p < std::ssize(panels_); ++p) {
    if (roots[p] == p) subtrees.push_back(p);
    // Threads share the large panels of the trunk, and can overlap in factoring any.
    const Index size = panels_[p].width * panels_[p].height;
    if (roots[p] == kTrunk) trunk += (size > 4 * kThreadedLength ? 0.6 : 0.9) * static_cast<double>(size);
  }
  std::ranges::stable_sort(subtrees, {}, [&](Index p) { return -sizes[p]; });
  Vector loads(branches_.size());
  for (const Index p : subtrees) {
    branch_of[p] = std::ranges::min_element(loads) - loads.begin();
    loads[branch_of[p]] += sizes[p];
  }
  return trunk + std::ranges::max(loads);
}

void Supernodes::divide(View work) {
  const Index count = std::ssize(panels_);
  Vector sizes(count + 1);  // of each subtree
  Vector flops(count + 1);
  for (Index p = 0; p < count; ++p) {
    sizes[parents_[p]] += sizes[p] += static_cast<double>(panels_[p].width * panels_[p].height);
    flops[parents_[p]] += flops[p] += work[p];
  }
  branches_.resize(std::min(most_threads(), kMostBranches));
  std::vector<Index> branch_of(count);
  const double best = std::ranges::min(
      std::array{0.6, 0.5, 0.35, 0.25, 0.12, 0.06, 0.03, 0.01, 0.0}, {},
      [&](double share) { return deal(roots_below(share * sizes[count], sizes, flops), sizes, branch_of); });
  const std::vector<Index> roots = roots_below(best * sizes[count], sizes, flops);
  deal(roots, sizes, branch_of);

  std::vector<std::vector<Index>> subtrees(count);
  for (Index p = 0; p < count; ++p) {
    Panel& panel = panels_[p];
    const auto is_inner = [&](Index row) { return roots[panel_of_[row]] != kTrunk; };
    (roots[p] == kTrunk ? trunk_ : branches_[branch_of[roots[p]]]).push_back(p);
    if (roots[p] == kTrunk) continue;
    panel.inner = std::partition_point(panel.rows, panel.rows + panel.height, is_inner) - panel.rows;
    subtrees[roots[p]].push_back(p);
  }
  std::erase_if(subtrees, [](const std::vector<Index>& subtree) { return subtree.empty(); });
  std::ranges::stable_sort(subtrees, {}, [&](const std::vector<Index>& own) { return -flops[own.back()]; });
  tasks_ = std::move(subtrees);
  for (const std::vector<Index>& subtree : tasks_) task_work_.push_back(flops[subtree.back()]);
  for (const Index p : trunk_) {
    tasks_.push_back({p});
    task_work_.push_back(work[p]);
  }
}

Index Supernodes::diagonal(Index j) const {
  const Panel& panel = panels_[panel_of_[j]];
  return panel.offset + (j - panel.first) * (panel.height + 1);
}

std::span<const Index> Supernodes::rows(Index j) const {
  const Panel& panel = panels_[panel_of_[j]];
  return {panel.rows + (j - panel.first), panel.rows + panel.height};
}

std::vector<Index> Supernodes::places(const SparseMatrix& lower, const Index* permutation) const {
  std::vector<Index> rank(order());
  for (Index k = 0; k < order(); ++k) rank[permutation[k]] = k;
  std::vector<Index> result(lower.nonzeros(), -1);
  for_tasks(order(), lower.nonzeros() > kThreadedLength, [&](Index c, int) {
    for (Index k = lower.begin(c); k < lower.end(c); ++k) {
      if (lower.rows()[k] < c) continue;
      const auto [j, i] = std::minmax(rank[c], rank[lower.rows()[k]]);
      const std::span<const Index> own = rows(j);
      const Index below = i - j;
      const bool is_direct = below < std::ssize(own) && own[below] == i;
      result[k] = diagonal(j) + (is_direct ? below : std::ranges::lower_bound(own, i) - own.begin());
    }
  });
  return result;
}

// The tasks are taken in order, so what one waits for is always under way.
bool Supernodes::run(Index first, Index end, Arithmetic& arithmetic,
                     std::span<std::atomic<bool>> done) const {
  std::atomic<Index> next = first;
  std::atomic<bool> failed = false;
  const auto complete = [&](Index p, int thread) {
    arithmetic.begin(panels_[p], thread);
    for (const Update& update : updates_[p]) {
      while (!done[update.source].load(std::memory_order_acquire)) {
        if (failed) return false;
        std::this_thread::yield();
      }
      arithmetic.update(panels_[p], update, thread);
    }
    if (!arithmetic.finish(panels_[p])) return false;
    done[p].store(true, std::memory_order_release);
    return true;
  };
  const double work = std::accumulate(task_work_.begin() + first, task_work_.begin() + end, 0.0);
  for_tasks(std::min<Index>(omp_get_max_threads(), end - first), work > kThreadedFlops,
            [&](Index, int thread) {
              try {
                for (Index task = next++; task < end && !failed; task = next++) {
                  if (!std::ranges::all_of(tasks_[task], [&](Index p) { return complete(p, thread); }))
                    failed = true;
                }
              } catch (...) {
                failed = true;
                throw;
              }
            });
  return !failed;
}

bool Supernodes::factor(Arithmetic& arithmetic, const Poll& poll) const {
  std::vector<std::atomic<bool>> done(panels_.size());
  for (Index first = 0, end = 0; first < std::ssize(tasks_); first = end) {
    if (first > 0) poll();
    const Index threads = omp_get_max_threads();
    for (double work = 0;
         end < std::ssize(tasks_) &&
         (work < kFlopsBetweenPolls * static_cast<double>(threads) || (end - first) % threads != 0);)
      work += task_work_[end++];
    if (!run(first, end, arithmetic, done)) return false;
  }
  return true;
}

}  // namespace krysdp::linalg
