#include "linalg/factor/analysis_shelf.hpp"

namespace krysdp::linalg {

AnalysisShelf*& AnalysisShelf::in_use() {
  thread_local AnalysisShelf* shelf = nullptr;
  return shelf;
}

void AnalysisShelf::allow(double bytes) {
  constexpr std::size_t kMostAnalyses = 8;
  for (allowed_ = bytes; !items_.empty() && (bytes_ > allowed_ || items_.size() > kMostAnalyses);
       items_.pop_back()) {
    cholmod_l_free_factor(&items_.back().analysis.factor, context_.get());
    bytes_ -= items_.back().bytes;
  }
}

const AnalysisShelf::Analysis* AnalysisShelf::find(const SparseMatrix& pattern, int variant) {
  const auto found = std::ranges::find_if(items_, [&](const Item& item) {
    return item.variant == variant && item.order == pattern.row_count() &&
           std::ranges::equal(item.starts, std::span(pattern.starts(), pattern.column_count() + 1)) &&
           std::ranges::equal(item.rows, std::span(pattern.rows(), pattern.nonzeros()));
  });
  if (found == items_.end()) return nullptr;
  items_.splice(items_.begin(), items_, found);
  return &items_.front().analysis;
}

void AnalysisShelf::keep(const SparseMatrix& pattern, int variant, const Analysis& analysis) {
  const double bytes =
      sizeof(Index) * static_cast<double>(pattern.nonzeros() + pattern.column_count() +
                                          8 * pattern.row_count() + analysis.factor->ssize + 1);
  if (bytes > allowed_) return;
  Item& item = items_.emplace_front(Item{variant,
                                         pattern.row_count(),
                                         {pattern.starts(), pattern.starts() + pattern.column_count() + 1},
                                         {pattern.rows(), pattern.rows() + pattern.nonzeros()},
                                         analysis,
                                         bytes});
  item.analysis.factor = cholmod_l_copy_factor(analysis.factor, context_.get());
  if (item.analysis.factor == nullptr) return items_.pop_front();
  bytes_ += bytes;
  allow(allowed_);
}

}  // namespace krysdp::linalg
