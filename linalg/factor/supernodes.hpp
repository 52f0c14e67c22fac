// The shape of a Cholesky factor as dense panels, and an order in which threads can work on them.
#pragma once

#include <atomic>
#include <span>
#include <vector>

#include "linalg/runtime/parallel.hpp"
#include "linalg/sparse/sparse_matrix.hpp"

namespace krysdp::linalg {

class Supernodes {
 public:
  /// Some columns of a supernode, stored in full from the first one's diagonal down.
  struct Panel {
    Index first, width, height;
    const Index* rows;
    Index offset;
    Index inner;  ///< its rows from here on lie in the trunk
  };
  /// The source's rows from `begin` up to `end` are columns of one later panel, which loses their products.
  struct Update {
    Index source, begin, end;
  };
  /// One factorisation. Each call comes with the number of its thread.
  class Arithmetic {
   public:
    virtual ~Arithmetic() = default;
    virtual void begin(const Panel& /*target*/, int /*thread*/) {}
    virtual void update(const Panel& target, const Update& update, int thread) = 0;
    /// False if the panel is not positive definite.
    virtual bool finish(const Panel& target) = 0;
  };

  /// Of a dense matrix.
  Supernodes(Index order, Index widest);
  /// The analysis must be supernodal, and outlive this. A flop takes the time of `price` in double.
  Supernodes(const cholmod_factor& analysis, Index widest, double price = 1);
  Supernodes(Supernodes&&) = default;

  [[nodiscard]] Index order() const { return std::ssize(panel_of_); }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] const Panel& operator[](Index panel) const { return panels_[panel]; }
  /// Where column j has its diagonal entry, and its rows from there down.
  [[nodiscard]] Index diagonal(Index j) const;
  [[nodiscard]] std::span<const Index> rows(Index j) const;
  /// Where each nonzero of the analysed lower triangle is stored; −1 for one above the diagonal.
  [[nodiscard]] std::vector<Index> places(const SparseMatrix& lower, const Index* permutation) const;

  /// Left-looking. The updates of a panel come in one order, whatever the threads.
  bool factor(Arithmetic& arithmetic, const Poll& poll) const;

  /// Groups of panels, of like size, that touch only their own rows and the trunk's. All ascend.
  [[nodiscard]] const std::vector<std::vector<Index>>& branches() const { return branches_; }
  [[nodiscard]] const std::vector<Index>& trunk() const { return trunk_; }

 private:
  void add(Index first, Index columns, Index height, const Index* rows, Index widest);
  void link(double price);
  [[nodiscard]] std::vector<Index> roots_below(double cut, View sizes, View work) const;
  double deal(const std::vector<Index>& roots, View sizes, std::vector<Index>& branch_of) const;
  void divide(View work);
  bool run(Index first, Index end, Arithmetic& arithmetic, std::span<std::atomic<bool>> done) const;

  std::vector<Index> all_rows_;  // of a dense matrix
  std::vector<Panel> panels_;
  std::vector<Index> panel_of_, parents_;
  std::vector<std::vector<Update>> updates_;  // of each panel
  Index size_ = 0;
  std::vector<std::vector<Index>> branches_;
  std::vector<Index> trunk_;
  std::vector<std::vector<Index>> tasks_;  // whole subtrees, and then single panels of the trunk
  Vector task_work_;
};

}  // namespace krysdp::linalg
