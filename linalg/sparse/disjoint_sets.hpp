#pragma once

#include <numeric>
#include <vector>

#include "linalg/dense/vector.hpp"

namespace krysdp::linalg {

class DisjointSets {
 public:
  explicit DisjointSets(Index count) : parents_(count) { std::iota(parents_.begin(), parents_.end(), 0); }

  Index find(Index item) {
    while (parents_[item] != item) item = parents_[item] = parents_[parents_[item]];
    return item;
  }
  void join(Index a, Index b) {
    const Index root = find(a);
    parents_[find(b)] = root;
  }

 private:
  std::vector<Index> parents_;
};

}  // namespace krysdp::linalg
