// The ranks as a grid that is as square as their count allows, and what they say to each other as a whole.
#pragma once

#include <mpi.h>

#include <algorithm>
#include <span>
#include <type_traits>
#include <vector>

#include "linalg/dense/vector.hpp"

namespace krysdp::mpi {

using linalg::Index;

/// The side of the square blocks that are dealt round the grid.
constexpr Index kBlock = 128;

/// One direction of the grid.
struct Axis {
  int count, own;

  [[nodiscard]] int owner(Index index) const { return static_cast<int>(index / kBlock % count); }
  /// How many of the indices before this one a place on the axis owns.
  [[nodiscard]] Index before(Index index, int place) const {
    const Index round = kBlock * count;
    return index / round * kBlock + std::clamp(index % round - place * kBlock, Index{0}, kBlock);
  }
  [[nodiscard]] Index before(Index index) const { return before(index, own); }
};

class Grid {
 public:
  Grid();
  ~Grid();
  Grid(const Grid&) = delete;
  Grid& operator=(const Grid&) = delete;

  [[nodiscard]] int size() const { return rows.count * columns.count; }
  [[nodiscard]] bool leads() const { return rows.own == 0 && columns.own == 0; }

  Axis rows{}, columns{};
  int context = 0;                  ///< of BLACS
  MPI_Comm column = MPI_COMM_NULL;  ///< the ranks of this one's column, by row
};

/// These send rank 0's value to all.
void share_bytes(std::span<std::byte> bytes);

template <class Value>
requires std::is_trivially_copyable_v<Value>
void share(Value& value) {
  share_bytes(std::as_writable_bytes(std::span(&value, 1)));
}

template <class Value>
void share(std::vector<Value>& values) {
  std::size_t size = values.size();
  share(size);
  values.resize(size);
  share_bytes(std::as_writable_bytes(std::span(values)));
}

/// True if it is so on every rank.
bool everywhere(bool holds);

}  // namespace krysdp::mpi
