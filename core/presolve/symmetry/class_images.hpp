// The linear map from the values of a partition's classes to the blocks Uᵀ Z U of the reduced problem, as a
// sparse matrix. Its transpose averages U X Uᵀ over the classes, which keeps it semidefinite.
#pragma once

#include "core/presolve/symmetry/simple_parts.hpp"
#include "core/problem/block_matrix.hpp"

namespace krysdp::core::symmetry {

class ClassImages {
 public:
  /// The products that the constructor takes, which also bound the nonzeros.
  static double work(const std::vector<SimplePart>& parts);

  ClassImages(const Partition& partition, const std::vector<BlockShape>& old_shapes,
              const std::vector<SimplePart>& parts, const linalg::Poll& poll);

  [[nodiscard]] const std::vector<BlockShape>& shapes() const { return shapes_; }
  /// The upper triangles for the value 1 on a class. `matrix` holds the class.
  [[nodiscard]] std::span<const Entry> of(Index label) const {
    return {entries_.data() + starts_[label], entries_.data() + starts_[label + 1]};
  }
  /// Uᵀ Z U for each part. For X, times how often the part is repeated.
  [[nodiscard]] std::vector<BlockMatrix> reduce(View values, bool is_x) const;
  /// The reverse.
  [[nodiscard]] Vector restore(std::vector<BlockMatrix> blocks, bool is_x) const;

 private:
  struct Home {
    std::int32_t block, row;
  };

  std::vector<Home> house(const Partition& partition, const std::vector<BlockShape>& old_shapes,
                          const std::vector<SimplePart>& parts);
  void add_part(const Partition& partition, const SimplePart& part, Home home);
  void count_repeats(const Partition& partition);

  std::vector<BlockShape> shapes_;
  std::vector<Entry> entries_;
  std::vector<Index> starts_;
  Vector sizes_;                         // of the classes
  Vector sums_ = Vector(sizes_.size());  // scratch, by class
  std::vector<Vector> repeats_;          // for each row of each new block
};

}  // namespace krysdp::core::symmetry
