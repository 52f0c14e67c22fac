#include "core/base/dense_factor.hpp"

#include "linalg/factor/panel_cholesky.hpp"

namespace krysdp::core {
namespace {

template <class Real>
class LocalFactor final : public DenseFactor {
 public:
  explicit LocalFactor(linalg::Index order) : panels_(order) {}

  bool factor(const linalg::ScalingMap& /*map*/, const Columns& columns, const Conditioning& conditioning,
              const linalg::Poll& poll) override {
    columns([&](linalg::Index j, double* column) { conditioning.move_column(j, column, panels_.column(j)); });
    return panels_.factor(poll);
  }
  void solve(linalg::Span x) override { panels_.solve(x); }

 private:
  linalg::PanelCholesky<Real> panels_;
};

class ThisProcess final : public FactorHome {
  [[nodiscard]] int processes() const override { return 1; }
  [[nodiscard]] double bytes(linalg::Index order, Precision precision) const override {
    return linalg::PanelCholesky<double>::bytes(order) / (precision == Precision::single ? 2 : 1);
  }
  std::unique_ptr<DenseFactor> make(const linalg::ConstraintMap& a,
                                    const linalg::SchurAssembler& /*assembler*/,
                                    Precision precision) override {
    if (precision == Precision::single) return std::make_unique<LocalFactor<float>>(a.count());
    return std::make_unique<LocalFactor<double>>(a.count());
  }
};

}  // namespace

FactorHome& this_process() {
  static ThisProcess home;
  return home;
}

}  // namespace krysdp::core
