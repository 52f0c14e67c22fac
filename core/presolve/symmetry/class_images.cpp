#include "core/presolve/symmetry/class_images.hpp"

#include <algorithm>
#include <numeric>

#include "linalg/sparse/counting_sort.hpp"

namespace krysdp::core::symmetry {

double ClassImages::work(const std::vector<SimplePart>& parts) {
  double total = 0;
  for (const SimplePart& part : parts) total += std::pow(static_cast<double>(part.basis.size()), 2) / 2;
  return total;
}

ClassImages::ClassImages(const Partition& partition, const std::vector<BlockShape>& old_shapes,
                         const std::vector<SimplePart>& parts, const linalg::Poll& poll)
    : starts_(partition.count() + 2), sizes_(partition.sizes()) {
  const std::vector<Home> homes = house(partition, old_shapes, parts);
  for (std::size_t k = 0; k < parts.size(); ++k) {
    if (parts[k].basis.size() > 1) poll();
    add_part(partition, parts[k], homes[k]);
  }
  linalg::counting_sort(entries_, partition.count() + 1, [](const Entry& entry) { return entry.matrix; });
  for (const Entry& entry : entries_) ++starts_[entry.matrix + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  count_repeats(partition);
}

// Parts of order 1 share one diagonal block, or one free block.
std::vector<ClassImages::Home> ClassImages::house(const Partition& partition,
                                                  const std::vector<BlockShape>& old_shapes,
                                                  const std::vector<SimplePart>& parts) {
  const auto add_block = [&](BlockShape shape) {
    shapes_.push_back(shape);
    return static_cast<std::int32_t>(shapes_.size() - 1);
  };
  for (Index b = 0; b < partition.layout().count(); ++b) {
    const linalg::Block& block = partition.layout()[b];
    if (!passes_through(block)) continue;
    const std::int32_t own = add_block(old_shapes[b]);
    for (std::int32_t i = 0; i < block.order; ++i)
      entries_.push_back({partition.label(block.at(i, i)), own, i, i, 1});
  }
  std::vector<Home> homes;
  std::array<std::int32_t, 2> shared{-1, -1};
  for (const SimplePart& part : parts) {
    if (part.order > 1) {
      homes.push_back({add_block({BlockKind::semidefinite, static_cast<std::int32_t>(part.order)}), 0});
      continue;
    }
    const bool free = old_shapes[part.block].kind == BlockKind::free;
    std::int32_t& block = shared.at(free ? 1 : 0);
    if (block < 0) block = add_block({free ? BlockKind::free : BlockKind::diagonal, 0});
    homes.push_back({block, shapes_[block].order++});
  }
  return homes;
}

// Entry (p, q) of Uᵀ E U for all classes E at once, from the two columns' orbits.
void ClassImages::add_part(const Partition& partition, const SimplePart& part, Home home) {
  constexpr double kCancelled = 1e-11;  // of the terms
  const linalg::Block& block = partition.layout()[part.block];
  std::vector<std::span<const linalg::Triplet>> columns;
  for (auto first = part.basis.begin(), last = first; first != part.basis.end(); first = last) {
    last = std::find_if(first, part.basis.end(),
                        [&](const linalg::Triplet& t) { return t.column != first->column; });
    columns.emplace_back(first, last);
  }
  std::vector<Label> touched;
  const auto add = [&](const linalg::Triplet& u, const linalg::Triplet& v, double weight) {
    const Label label = partition.label(block.at(std::max(u.row, v.row), std::min(u.row, v.row)));
    if (sums_[std::abs(label)] == 0) touched.push_back(std::abs(label));
    sums_[std::abs(label)] += (label < 0 ? -weight : weight) * u.value * v.value;
  };
  for (std::int32_t p = 0; p < part.order; ++p) {
    for (std::int32_t q = p; q < part.order; ++q) {
      // Where p = q, the entries below the diagonal stand for both triangles.
      for (std::size_t k = 0; k < columns[p].size(); ++k) {
        const linalg::Triplet& u = columns[p][k];
        if (p == q) add(u, u, 1);
        for (const linalg::Triplet& v : columns[q].subspan(p == q ? k + 1 : 0)) add(u, v, p == q ? 2 : 1);
      }
      for (const Label label : touched) {
        const double sum = std::exchange(sums_[label], 0.0);
        if (label != 0 && std::abs(sum) > kCancelled)
          entries_.push_back({label, home.block, home.row + p, home.row + q, sum});
      }
      touched.clear();
    }
  }
}

// The average of U Uᵀ is the identity on all r copies of the part, over r.
void ClassImages::count_repeats(const Partition& partition) {
  for (const BlockShape& shape : shapes_) repeats_.emplace_back(shape.order);
  for (Index label = 1; label <= partition.count(); ++label) {
    const std::span<const Entry> entries = of(label);
    for (auto first = entries.begin(), last = first; first != entries.end(); first = last) {
      const bool whole = is_matrix(shapes_[first->block]);
      last = whole
                 ? std::find_if(first, entries.end(), [&](const Entry& e) { return e.block != first->block; })
                 : first + 1;
      double trace = 0;
      for (const Entry& entry : std::span(first, last)) trace += entry.row == entry.column ? entry.value : 0;
      repeats_[first->block][whole ? 0 : first->row] += trace * trace / sizes_[label];
    }
  }
  for (std::size_t b = 0; b < shapes_.size(); ++b) {
    if (is_matrix(shapes_[b])) repeats_[b].assign(shapes_[b].order, repeats_[b][0] / shapes_[b].order);
    for (double& repeats : repeats_[b]) repeats = std::round(1 / repeats);
  }
}

std::vector<BlockMatrix> ClassImages::reduce(View values, bool is_x) const {
  std::vector<SparseBlock> sums(shapes_.size());
  for (const auto& [label, block, row, column, value] : entries_)
    sums[block].push_back({row, column, (is_x ? repeats_[block][row] : 1) * values[label] * value});
  std::vector<BlockMatrix> blocks;
  for (std::size_t b = 0; b < shapes_.size(); ++b)
    blocks.emplace_back(to_dense(shapes_[b], std::move(sums[b])));
  return blocks;
}

Vector ClassImages::restore(std::vector<BlockMatrix> blocks, bool is_x) const {
  std::vector<DenseBlock> dense;
  std::vector<Index> strides;
  for (std::size_t b = 0; b < shapes_.size(); ++b) {
    dense.push_back(to_dense(shapes_[b], std::move(blocks[b])));
    strides.push_back(cone_of(shapes_[b]).stride(shapes_[b].order));
  }
  Vector values(sizes_.size());
  linalg::for_ranges(std::ssize(values), std::ssize(entries_), [&](Index begin, Index end) {
    for (Index k = starts_[begin]; k < starts_[end]; ++k) {
      const auto [label, block, row, column, value] = entries_[k];
      values[label] += (is_x ? 1 : repeats_[block][row]) * (row == column ? 1 : 2) * value *
                       dense[block][column + row * strides[block]] / sizes_[label];
    }
  });
  return values;
}

}  // namespace krysdp::core::symmetry
