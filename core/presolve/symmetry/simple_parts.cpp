#include "core/presolve/symmetry/simple_parts.hpp"

#include <algorithm>
#include <numeric>

#include "linalg/dense/dense.hpp"

namespace krysdp::core::symmetry {
namespace {

// Of the size of a random element: eigenvalues that are closer are equal, and a shorter vector is zero.
constexpr double kEqualEigenvalues = 1e-10;
constexpr double kNoVector = 1e-6;

struct Eigenspace {
  Label label;
  double value;
  std::span<const Index> rows;  // its orbit
  Vector vectors;               // on those rows
};

class Splitter {
 public:
  Splitter(const Partition& partition, std::mt19937_64& random, const linalg::Poll& poll)
      : partition_(partition),
        random_(random),
        poll_(poll),
        first_(partition.random_values(random)),
        seen_(first_.size()) {
    for (Vector& values : others_) values = partition.random_values(random);
  }

  void split(Index b, std::vector<SimplePart>& parts) {
    const linalg::Block& block = partition_.layout()[b];
    for (Index i = 0; block.stride == 0 && i < block.order; ++i) {
      const Label label = std::abs(partition_.label(block.at(i, i)));
      if (label != 0 && !is_seen(label, first_[label], 1)) parts.push_back({b, 1, {{i, 0, 1}}});
      if (label != 0 && seen_[label].empty()) seen_[label].push_back(first_[label]);
    }
    if (block.stride == 0) return;
    diagonalise(block);
    for (const Eigenspace& seed : spaces_) {
      if (!is_seen(seed.label, seed.value, block.order)) parts.push_back(close(b, seed));
    }
  }

 private:
  [[nodiscard]] bool is_seen(Label label, double value, Index n) const {
    return std::ranges::any_of(seen_[label], [&](double other) {
      return std::abs(other - value) <= kEqualEigenvalues * static_cast<double>(n);
    });
  }

  void diagonalise(const linalg::Block& block) {
    const auto label_of = [&](Index i) { return partition_.label(block.at(i, i)); };
    rows_.resize(block.order);
    std::iota(rows_.begin(), rows_.end(), 0);
    std::ranges::stable_sort(rows_, {}, label_of);
    spaces_.clear();
    for (auto first = rows_.begin(), last = first; first != rows_.end(); first = last) {
      poll_();
      last = std::find_if(first, rows_.end(), [&](Index i) { return label_of(i) != label_of(*first); });
      const Index n = last - first;
      Vector matrix(n * n);
      Vector values(n);
      for (Index j = 0; j < n; ++j) {
        for (Index i = j; i < n; ++i)
          matrix[i + j * n] = partition_.value(first_, block.at(first[i], first[j]));
      }
      linalg::eigen(n, matrix.data(), values.data(), true);
      for (Index j = 0; j < n; ++j) {
        if (j == 0 || values[j] - values[j - 1] > kEqualEigenvalues * static_cast<double>(n))
          spaces_.push_back({label_of(*first), values[j], {first, last}, {}});
        spaces_.back().vectors.insert(spaces_.back().vectors.end(), &matrix[j * n], &matrix[j * n] + n);
      }
    }
  }

  [[nodiscard]] Vector multiply(const linalg::Block& block, View values, View x) const {
    Vector y(x.size());
    for (Index j = 0; j < block.order; ++j) {
      double sum = partition_.value(values, block.at(j, j)) * x[j];
      for (Index i = j + 1; i < block.order; ++i) {
        const double entry = partition_.value(values, block.at(i, j));
        sum += entry * x[i];
        y[i] += entry * x[j];
      }
      y[j] += sum;
    }
    return y;
  }

  // Adds the part of w in an eigenspace to the columns there, unless they span it.
  static bool extend(const Eigenspace& space, View w, double least, std::vector<Vector>& columns) {
    const Index n = std::ssize(space.rows);
    Vector own(n);
    for (Index i = 0; i < n; ++i) own[i] = w[space.rows[i]];
    Vector part(n);
    for (Index at = 0; at < std::ssize(space.vectors); at += n)
      linalg::serial_add(n, linalg::serial_dot(n, &space.vectors[at], own.data()), &space.vectors[at],
                         part.data());
    for (const Vector& column : columns) linalg::add(-linalg::dot(column, part), column, part);
    const double length = linalg::norm(part);
    if (length <= least) return false;
    linalg::scale(1 / length, part, part);
    columns.push_back(std::move(part));
    return true;
  }

  SimplePart close(Index b, const Eigenspace& seed) {
    const linalg::Block& block = partition_.layout()[b];
    std::vector<std::vector<Vector>> columns(spaces_.size());
    columns[&seed - spaces_.data()].emplace_back(seed.vectors.begin(),
                                                 seed.vectors.begin() + std::ssize(seed.rows));
    // It is closed once each of the other elements has added nothing.
    for (std::size_t round = 0, quiet = 0; quiet < others_.size(); ++round) {
      poll_();
      Vector mix(block.order);
      for (std::size_t k = 0; k < spaces_.size(); ++k) {
        for (const Vector& column : columns[k]) {
          const double factor = 1 + static_cast<double>(random_() >> 11) * 0x1p-53;
          for (std::size_t i = 0; i < column.size(); ++i) mix[spaces_[k].rows[i]] += factor * column[i];
        }
      }
      const Vector w = multiply(block, others_.at(round % others_.size()), mix);
      const double least = kNoVector * (linalg::norm(w) + linalg::norm(mix));
      ++quiet;
      for (std::size_t k = 0; k < spaces_.size(); ++k)
        quiet = extend(spaces_[k], w, least, columns[k]) ? 0 : quiet;
    }
    SimplePart part{b, 0, {}};
    for (std::size_t k = 0; k < spaces_.size(); ++k) {
      if (!columns[k].empty()) seen_[spaces_[k].label].push_back(spaces_[k].value);
      for (const Vector& column : columns[k]) {
        for (std::size_t i = 0; i < column.size(); ++i)
          part.basis.push_back({spaces_[k].rows[i], part.order, column[i]});
        ++part.order;
      }
    }
    return part;
  }

  const Partition& partition_;
  std::mt19937_64& random_;
  const linalg::Poll& poll_;
  Vector first_;  // the element that is diagonalised
  std::array<Vector, 2> others_;
  std::vector<Vector> seen_;  // for each class of the diagonal, the eigenvalues that parts have taken
  std::vector<Index> rows_;   // of the block, by orbits
  std::vector<Eigenspace> spaces_;
};

}  // namespace

std::vector<SimplePart> find_simple_parts(const Partition& partition, std::mt19937_64& random,
                                          const linalg::Poll& poll) {
  Splitter splitter(partition, random, poll);
  std::vector<SimplePart> parts;
  for (Index b = 0; b < partition.layout().count(); ++b) {
    if (!passes_through(partition.layout()[b])) splitter.split(b, parts);
  }
  return parts;
}

}  // namespace krysdp::core::symmetry
