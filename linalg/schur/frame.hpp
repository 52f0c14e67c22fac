// The vectors in which a block's constraints are sparse: Aᵢ = U Bᵢ Uᵀ, where U is n × k. Then
//
//     Aᵢ•X = Bᵢ•(Uᵀ X U),      Σ yᵢAᵢ = U (Σ yᵢBᵢ) Uᵀ.
//
// The Bᵢ are given by their coordinates at positions of the lower triangle, which are sorted by column.
#pragma once

#include <memory>
#include <span>

#include "linalg/cones/position.hpp"
#include "linalg/dense/vector.hpp"

namespace krysdp::linalg {

class Frame {
 public:
  /// U by columns.
  Frame(Index order, std::shared_ptr<const Vector> u) : n_(order), u_(std::move(u)) {}

  [[nodiscard]] Index order() const { return n_; }
  [[nodiscard]] Index columns() const { return std::ssize(*u_) / n_; }
  [[nodiscard]] const double* column(Index p) const { return u_->data() + p * n_; }

  /// These two take the columns a few at a time, and make nothing of size k × k. The first gives the
  /// coordinates of Uᵀ X U, from the lower triangle of X. The second adds factor × U B Uᵀ to X.
  void read(const double* x, std::span<const Position> positions, double* coordinates) const;
  void add(double factor, std::span<const Position> positions, const double* coordinates, double* x) const;
  /// The counted work of either.
  [[nodiscard]] double work(std::span<const Position> positions) const;

  /// P U and Uᵀ P U, for a symmetric P.
  [[nodiscard]] Vector image(const double* p) const;
  [[nodiscard]] Vector congruence(const double* p) const;

 private:
  Index n_;
  std::shared_ptr<const Vector> u_;
};

}  // namespace krysdp::linalg
