#pragma once

#include <numeric>
#include <vector>

#include "linalg/vector.hpp"

namespace krysdp::core {

class DisjointSets {
 public:
  explicit DisjointSets(linalg::Index count) : parents_(count) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  linalg::Index find(linalg::Index item) {
    while (parents_[item] != item) item = parents_[item] = parents_[parents_[item]];
    return item;
  }
  void join(linalg::Index a, linalg::Index b) {
    const linalg::Index root = find(a);
    parents_[find(b)] = root;
  }

 private:
  std::vector<linalg::Index> parents_;
};

}  // namespace krysdp::core
