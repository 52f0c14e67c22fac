#include "core/engines/factored/manifold.hpp"

#include <array>
#include <cmath>

#include "linalg/dense/tall.hpp"

namespace krysdp::core::factored {
namespace {

// Calls visit(row, column, index of the multiplier within the patch) for the upper triangle of its part of Λ.
template <class Visit>
void for_patch_entries(const Patch& patch, const Visit& visit) {
  Index next = 0;
  for (std::size_t a = 0; a < patch.rows.size(); ++a) {
    for (std::size_t b = a; b < (patch.is_frame ? patch.rows.size() : a + 1); ++b) {
      visit(patch.rows[a], patch.rows[b], patch.is_frame ? next++ : 0);
    }
  }
}

}  // namespace

Manifold::Manifold(const Structure& structure) : structure_(structure) {
  Index first = 0;
  for (const Patch& patch : structure.patches) {
    if (patch.rows.size() == 1) single_rows_.push_back(patch.rows.front());
    if (patch.rows.size() > 1) larger_.push_back(&patch);
    for_patch_entries(patch, [&](Index i, Index j, Index k) {
      places_.emplace_back(Term{static_cast<std::int32_t>(i), static_cast<std::int32_t>(j), 1}, first + k);
    });
    first += std::ssize(patch.origins);
  }
}

// A frame is made orthonormal by Gram and Schmidt.
void Manifold::retract(Index width, Span q) const {
  const std::vector<Patch>& patches = structure_.patches;
  linalg::for_ranges(std::ssize(patches), std::ssize(q), [&](Index begin, Index end) {
    for (const Patch& patch : std::span(patches).subspan(begin, end - begin)) {
      const auto row = [&](std::size_t a) { return &q[patch.rows[a] * width]; };
      const auto divide = [&](std::size_t a, double squares) {
        for (Index k = 0; k < width; ++k) row(a)[k] /= std::sqrt(squares);
      };
      double total = 0;
      for (std::size_t a = 0; a < patch.rows.size(); ++a) {
        for (std::size_t b = 0; b < a && patch.is_frame; ++b) {
          linalg::serial_add(width, -linalg::serial_dot(width, row(a), row(b)), row(b), row(a));
        }
        const double squares = linalg::serial_dot(width, row(a), row(a));
        if (patch.is_frame) divide(a, squares);
        total += squares;
      }
      for (std::size_t a = 0; a < patch.rows.size() && !patch.is_frame; ++a) divide(a, total);
    }
  });
}

void Manifold::patch_multipliers(const Patch& patch, Index width, View q, View v, double* out) {
  for_patch_entries(patch, [&](Index i, Index j, Index k) {
    const double first = linalg::serial_dot(width, &v[i * width], &q[j * width]);
    out[k] += i == j ? first : 0.5 * (first + linalg::serial_dot(width, &v[j * width], &q[i * width]));
  });
}

Vector Manifold::multipliers(Index width, View q, View v) const {
  Vector result(places_.empty() ? 0 : places_.back().second + 1);
  double* next = result.data();
  for (const Patch& patch : structure_.patches) {
    patch_multipliers(patch, width, q, v, next);
    next += patch.origins.size();
  }
  return result;
}

void Manifold::project(Index width, View q, Span v) const {
  linalg::project_rows(single_rows_, width, q, v);
  linalg::for_ranges(std::ssize(larger_), 4 * width * std::ssize(larger_), [&](Index begin, Index end) {
    for (const Patch* patch : std::span(larger_).subspan(begin, end - begin)) {
      std::array<double, 36> lambda{};  // of the largest frame
      patch_multipliers(*patch, width, q, v, lambda.data());
      for_patch_entries(*patch, [&](Index i, Index j, Index k) {
        linalg::serial_add(width, -lambda[k], &q[j * width], &v[i * width]);
        if (i != j) linalg::serial_add(width, -lambda[k], &q[i * width], &v[j * width]);
      });
    }
  });
}

}  // namespace krysdp::core::factored
