#include "bench/programs/mpi/cyclic_factor.hpp"

#include <array>
#include <cmath>
#include <numeric>

#include "bench/programs/mpi/scalapack.hpp"

namespace krysdp::mpi {
namespace {

template <class Real>
class Cyclic final : public CyclicFactor {
  using Array = Real[];  // NOLINT(*-avoid-c-arrays)

 public:
  Cyclic(const Grid& grid, Index order)
      : grid_(grid),
        order_(order),
        stride_(std::max<Index>(1, grid.rows.before(order))),
        values_(std::make_unique_for_overwrite<Array>(stride_ * grid.columns.before(order) + 1)),
        outgoing_(grid.rows.count > 1 ? order * columns_per_rank() : 0),
        incoming_(grid.rows.count > 1 ? stride_ * columns_per_rank() * grid.rows.count : 0),
        vector_(order),
        part_(stride_) {}

  bool factor(const linalg::SchurAssembler& assembler, const linalg::ScalingMap& map,
              const core::Conditioning& conditioning, const GoesOn& goes_on) override {
    constexpr Index kRoundsBetweenPolls = 4;
    const Index round = kBlock * grid_.columns.count;
    const linalg::Workspaces spaces;
    assembler.prepare(map);
    for (Index start = 0; start < order_; start += round) {
      if (start / round % kRoundsBetweenPolls == 0 && !everywhere(goes_on())) return false;
      const Index first = start + kBlock * grid_.columns.own;
      if (first >= order_) continue;
      assembler.form_columns(map, first + grid_.rows.own, grid_.rows.count, std::min(order_, first + kBlock),
                             spaces, [&](Index j, double* column) { take(conditioning, first, j, column); });
      if (grid_.rows.count > 1) exchange(first);
    }
    return decompose(goes_on);
  }

  // The vector lives in the first column of the grid. It is scaled, since single precision has few exponents.
  void solve(linalg::Span x) override {
    const double size = std::max(linalg::largest_magnitude(x), 1e-300);
    const bool holds = grid_.columns.own == 0;
    const auto for_own = [&](const auto& visit) {
      for (Index i = 0; i < order_; ++i) {
        if (grid_.rows.owner(i) == grid_.rows.own) visit(vector_[i], part_[grid_.rows.before(i)]);
      }
    };
    const int order = static_cast<int>(order_);
    if (holds) {
      std::ranges::transform(x, vector_.begin(),
                             [size](double value) { return static_cast<Real>(value / size); });
      MPI_Bcast(vector_.data(), order, Scalapack<Real>::type(), 0, grid_.column);
      for_own([](const Real& whole, Real& own) { own = whole; });
    }
    for (const char* transpose : {"N", "T"}) {
      Scalapack<Real>::kTrsv("L", transpose, "N", &order, values_.get(), &kOne, &kOne,
                             descriptor(order_).data(), part_.data(), &kOne, &kOne, descriptor(1).data(),
                             &kOne);
    }
    if (!holds) return;
    std::ranges::fill(vector_, 0);
    for_own([](Real& whole, const Real& own) { whole = own; });
    MPI_Allreduce(MPI_IN_PLACE, vector_.data(), order, Scalapack<Real>::type(), MPI_SUM, grid_.column);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = size * vector_[i];
  }

 private:
  static constexpr int kOne = 1;

  [[nodiscard]] Index columns_per_rank() const { return (kBlock + grid_.rows.count - 1) / grid_.rows.count; }
  /// How many rows, from this one down, a row of the grid owns.
  [[nodiscard]] Index height(Index first, int place) const {
    return grid_.rows.before(order_, place) - grid_.rows.before(first, place);
  }
  [[nodiscard]] Real* column_from(Index first, Index j) const {
    return values_.get() + grid_.columns.before(j) * stride_ + grid_.rows.before(first);
  }
  [[nodiscard]] std::array<int, 9> descriptor(Index columns) const {
    return {1,
            grid_.context,
            static_cast<int>(order_),
            static_cast<int>(columns),
            kBlock,
            kBlock,
            0,
            0,
            static_cast<int>(stride_)};
  }

  // The ranks of a column of the grid take turns at the columns of a block, and then each gets its rows of
  // all.
  void take(const core::Conditioning& conditioning, Index first, Index j, double* column) {
    std::vector<Real> whole(grid_.rows.count > 1 ? order_ - first : 0);
    Real* out = whole.empty() ? column_from(first, j) : whole.data();
    conditioning.move_column(j, column, std::fill_n(out, j - first, Real{0}));
    Real* section = outgoing_.data();
    for (int place = 0; place < grid_.rows.count && !whole.empty(); ++place) {
      Real* next = section + (j - first) / grid_.rows.count * height(first, place);
      for (Index top = first; top < order_; top += kBlock) {
        if (grid_.rows.owner(top) == place)
          next = std::copy_n(&whole[top - first], std::min(kBlock, order_ - top), next);
      }
      section += columns_per_rank() * height(first, place);
    }
  }

  void exchange(Index first) {
    const int count = grid_.rows.count;
    const Index own = height(first, grid_.rows.own);
    std::vector<int> sent(count);
    const std::vector<int> received(count, static_cast<int>(columns_per_rank() * own));
    for (int place = 0; place < count; ++place)
      sent[place] = static_cast<int>(columns_per_rank() * height(first, place));
    std::vector<int> from(count);
    std::vector<int> to(count);
    std::exclusive_scan(sent.begin(), sent.end(), from.begin(), 0);
    std::exclusive_scan(received.begin(), received.end(), to.begin(), 0);
    MPI_Alltoallv(outgoing_.data(), sent.data(), from.data(), Scalapack<Real>::type(), incoming_.data(),
                  received.data(), to.data(), Scalapack<Real>::type(), grid_.column);
    for (Index k = 0; k < std::min(kBlock, order_ - first); ++k)
      std::copy_n(incoming_.data() + to[k % count] + k / count * own, own, column_from(first, first + k));
  }

  // In strips, between which the run can stop.
  bool decompose(const GoesOn& goes_on) {
    constexpr int kStrip = 4 * kBlock;
    constexpr Real kPlus = 1;
    constexpr Real kMinus = -1;
    const std::array<int, 9> layout = descriptor(order_);
    Real* a = values_.get();
    for (int corner = 1; corner <= order_; corner += kStrip) {
      const int width = std::min(kStrip, static_cast<int>(order_) - corner + 1);
      const int next = corner + width;
      const int rest = static_cast<int>(order_) - next + 1;
      int failed = 0;
      Scalapack<Real>::kPotrf("L", &width, a, &corner, &corner, layout.data(), &failed, 1);
      // OpenBLAS does not test its pivots for NaN.
      const Index last = next - 2;
      const bool owns_last =
          grid_.rows.owner(last) == grid_.rows.own && grid_.columns.owner(last) == grid_.columns.own;
      if (!everywhere(failed == 0 && (!owns_last || std::isfinite(*column_from(last, last))) && goes_on()))
        return false;
      if (rest == 0) break;
      Scalapack<Real>::kTrsm("R", "L", "T", "N", &rest, &width, &kPlus, a, &corner, &corner, layout.data(), a,
                             &next, &corner, layout.data());
      Scalapack<Real>::kSyrk("L", "N", &rest, &width, &kMinus, a, &next, &corner, layout.data(), &kPlus, a,
                             &next, &next, layout.data());
    }
    return true;
  }

  const Grid& grid_;
  Index order_, stride_;
  std::unique_ptr<Array> values_;  // the blocks above the diagonal are never touched
  std::vector<Real> outgoing_, incoming_, vector_, part_;
};

}  // namespace

std::unique_ptr<CyclicFactor> CyclicFactor::make(const Grid& grid, Index order, core::Precision precision) {
  if (precision == core::Precision::single) return std::make_unique<Cyclic<float>>(grid, order);
  return std::make_unique<Cyclic<double>>(grid, order);
}

double CyclicFactor::entries(const Grid& grid, Index order) {
  return static_cast<double>(grid.rows.before(order, 0)) * static_cast<double>(grid.columns.before(order, 0));
}

double CyclicFactor::bytes(const Grid& grid, Index order, core::Precision precision) {
  constexpr double kPanels = 4;            // of the exchange, and of PBLAS
  constexpr double kLibraries = 24 << 20;  // MPI's own
  const double numbers = entries(grid, order) + kPanels * static_cast<double>(kBlock * order);
  return kLibraries + numbers * (precision == core::Precision::single ? sizeof(float) : sizeof(double));
}

}  // namespace krysdp::mpi
