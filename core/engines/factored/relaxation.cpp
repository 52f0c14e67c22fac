#include "core/engines/factored/relaxation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "linalg/dense/quad.hpp"

namespace krysdp::core::factored {
namespace {

constexpr Index kLanes = 8;
// Gershgorin's discs bound the scaled Hessian by 1, and steps of up to 4 are then stable.
constexpr float kStep = 3.4F;
// The friction is this over the number of sweeps.
constexpr float kFriction = 8;

using Octet = Relaxation::Octet;
using Lanes = Relaxation::Lanes;

struct Rows {
  const Index* starts;
  const std::int32_t* columns;
  const float *values, *sizes;
  float inertia, step;
};

// `other` has the rows from before q, and gets those after it.
template <Index kOctets>
[[gnu::always_inline]] inline void relax(Rows rows, Index begin, Index end, const Lanes* q, Lanes* other) {
  const auto sum = [](const Octet& v) {
    const Octet halves = v + __builtin_shufflevector(v, v, 4, 5, 6, 7, 0, 1, 2, 3);
    const Octet quarters = halves + __builtin_shufflevector(halves, halves, 2, 3, 0, 1, 6, 7, 4, 5);
    return quarters[0] + quarters[1];
  };
  for (Index i = begin; i < end; ++i) {
    std::array<Lanes, kOctets> force{};
    for (Index k = rows.starts[i]; k < rows.starts[i + 1]; ++k) {
      for (Index c = 0; c < kOctets; ++c)
        force[c].values -= rows.values[k] * q[rows.columns[k] * kOctets + c].values;
    }
    const Lanes* own = q + i * kOctets;
    Octet products{};
    for (Index c = 0; c < kOctets; ++c) products += force[c].values * own[c].values;
    const float along = sum(products);
    const float step = rows.step / (rows.sizes[i] + std::abs(along));
    products = Octet{};
    for (Index c = 0; c < kOctets; ++c) {
      Octet& next = other[i * kOctets + c].values;
      next = own[c].values +
             (rows.inertia * (own[c].values - next) + step * (force[c].values - along * own[c].values));
      products += next * next;
    }
    const float inverse = 1 / std::sqrt(sum(products));
    // The sum keeps a dying column from becoming denormal, which is slow.
    for (Index c = 0; c < kOctets; ++c)
      other[i * kOctets + c].values = inverse * other[i * kOctets + c].values + 1e-12F;
  }
}

KRYSDP_VECTORISED void relax_rows(Rows rows, Index begin, Index end, Index octets, const Lanes* q,
                                  Lanes* other) {
  if (octets == 1) return relax<1>(rows, begin, end, q, other);
  if (octets == 2) return relax<2>(rows, begin, end, q, other);
  if (octets == 3) return relax<3>(rows, begin, end, q, other);
  relax<4>(rows, begin, end, q, other);
}

std::vector<Index> breadth_first(const linalg::SparseMatrix& s) {
  std::vector<Index> order;
  std::vector<bool> seen(s.column_count());
  const auto visit = [&](Index i) {
    if (!seen[i]) order.push_back(i);
    seen[i] = true;
  };
  for (Index root = 0, next = 0; root < s.column_count(); ++root) {
    for (visit(root); next < std::ssize(order); ++next)
      std::for_each(s.rows() + s.begin(order[next]), s.rows() + s.end(order[next]), visit);
  }
  return order;
}

}  // namespace

bool Relaxation::suits(const Structure& structure) {
  return std::ssize(structure.patches) == structure.rows() && structure.generals.rhs.empty() &&
         structure.kernels.empty();
}

Relaxation::Relaxation(const linalg::SparseMatrix& s, const linalg::Poll& poll) : order_(breadth_first(s)) {
  poll();
  // Rows of equal length come in runs, which the processor can predict.
  constexpr std::size_t kRun = 512;
  for (std::size_t first = 0; first < order_.size(); first += kRun) {
    std::ranges::stable_sort(std::span(order_).subspan(first, std::min(kRun, order_.size() - first)), {},
                             [&](Index i) { return s.length(i); });
  }
  std::vector<std::int32_t> numbers(order_.size());
  for (std::size_t k = 0; k < order_.size(); ++k) numbers[order_[k]] = static_cast<std::int32_t>(k);
  for (const Index i : order_) {
    sizes_.push_back(1e-15F);
    for (Index k = s.begin(i); k < s.end(i); ++k) {
      if (s.rows()[k] == i) continue;
      columns_.push_back(numbers[s.rows()[k]]);
      values_.push_back(static_cast<float>(s.values()[k]));
      sizes_.back() += std::abs(values_.back());
    }
    starts_.push_back(std::ssize(columns_));
  }
}

Index Relaxation::sweep(Index width, Span q, const linalg::Poll& poll) {
  const Index n = std::ssize(order_);
  const Index octets = (width + kLanes - 1) / kLanes;
  if (std::exchange(width_, width) != width) {
    now_.assign(n * octets, Lanes{});
    for (Index i = 0; i < n; ++i) {
      for (Index k = 0; k < width; ++k)
        now_[i * octets + k / kLanes].values[k % kLanes] = static_cast<float>(q[order_[i] * width + k]);
    }
    before_ = now_;
  }
  const auto count = std::max<Index>(sweeps_ / 4, 50);
  for (Index done = 0; done < count; ++done) {
    poll();
    const float inertia = 1 - kFriction / (static_cast<float>(++sweeps_) + 2 * kFriction);
    const Rows rows{starts_.data(), columns_.data(), values_.data(),
                    sizes_.data(),  inertia,         kStep * (1 + inertia) / 2};
    linalg::for_ranges(n, n * width, [&](Index begin, Index end) {
      relax_rows(rows, begin, end, octets, now_.data(), before_.data());
    });
    now_.swap(before_);
  }
  for (Index i = 0; i < n; ++i) {
    for (Index k = 0; k < width; ++k)
      q[order_[i] * width + k] = now_[i * octets + k / kLanes].values[k % kLanes];
  }
  return count;
}

}  // namespace krysdp::core::factored
