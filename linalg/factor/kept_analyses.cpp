#include "linalg/factor/kept_analyses.hpp"

#include <list>

namespace krysdp::linalg {
namespace {

// Together they hold a few tens of megabytes at most.
constexpr std::size_t kMostAnalyses = 8;
constexpr Index kLargestKept = 200'000;

struct Shelf {
  struct Item {
    int variant;
    Index order;
    std::vector<Index> starts, rows;
    KeptAnalysis analysis;
  };

  Shelf() = default;
  Shelf(const Shelf&) = delete;
  Shelf& operator=(const Shelf&) = delete;
  ~Shelf() { trim(0); }

  void trim(std::size_t count) {
    for (; items.size() > count; items.pop_back())
      cholmod_l_free_factor(&items.back().analysis.factor, context.get());
  }

  Cholmod context;
  std::list<Item> items;  // the latest first
};

Shelf& shelf() {
  thread_local Shelf own;
  return own;
}

}  // namespace

const KeptAnalysis* find_analysis(const SparseMatrix& pattern, int variant) {
  auto& items = shelf().items;
  const auto found = std::ranges::find_if(items, [&](const Shelf::Item& item) {
    return item.variant == variant && item.order == pattern.row_count() &&
           std::ranges::equal(item.starts, std::span(pattern.starts(), pattern.column_count() + 1)) &&
           std::ranges::equal(item.rows, std::span(pattern.rows(), pattern.nonzeros()));
  });
  if (found == items.end()) return nullptr;
  items.splice(items.begin(), items, found);
  return &items.front().analysis;
}

void keep_analysis(const SparseMatrix& pattern, int variant, cholmod_factor* factor, double nonzeros,
                   double flops) {
  const Index size = pattern.nonzeros() + pattern.column_count() + 4 * pattern.row_count() +
                     static_cast<Index>(factor->ssize);
  if (size > kLargestKept) return;
  Shelf& own = shelf();
  own.items.push_front({variant,
                        pattern.row_count(),
                        {pattern.starts(), pattern.starts() + pattern.column_count() + 1},
                        {pattern.rows(), pattern.rows() + pattern.nonzeros()},
                        {nullptr, nonzeros, flops}});
  own.items.front().analysis.factor = cholmod_l_copy_factor(factor, own.context.get());
  if (own.items.front().analysis.factor == nullptr) own.items.pop_front();
  own.trim(kMostAnalyses);
}

}  // namespace krysdp::linalg
