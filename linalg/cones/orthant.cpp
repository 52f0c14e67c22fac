// Vectors with no negative entry. Both symmetrisations give D = x / s.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/cones/cone.hpp"
#include "linalg/work.hpp"

namespace krysdp::linalg {
namespace {

class OrthantFactor final : public BlockFactor {
 public:
  explicit OrthantFactor(Index n) : n_(n) {}

  bool factor(const double* x) override {
    return std::all_of(x, x + n_, [](double value) { return value > 0; });
  }

  double step_to_boundary(const double* x, const double* direction, double limit, double /*tolerance*/,
                          Workspace& /*space*/) const override {
    for (Index i = 0; i < n_; ++i) {
      if (x[i] + limit * direction[i] < 0) limit = -x[i] / direction[i];
    }
    return limit;
  }

 private:
  Index n_;
};

class OrthantMap final : public BlockMap {
 public:
  explicit OrthantMap(Index n) : n_(n), d_(n) {}

  static const Vector& of(const BlockMap& map) { return static_cast<const OrthantMap&>(map).d_; }

  void linearise(Symmetrisation /*kind*/, const BlockPair& point, Workspace& /*space*/) override {
    s_ = point.s;
    for (Index i = 0; i < n_; ++i) d_[i] = point.x[i] / point.s[i];
  }
  void assign(const double* w) override {
    for (Index i = 0; i < n_; ++i) d_[i] = w[i] * w[i];
  }
  void assign_copy(const BlockMap& d) override { d_ = of(d); }
  void assign_commutator(const BlockMap& reference, const BlockMap& d, Workspace& /*space*/) override {
    for (Index i = 0; i < n_; ++i) d_[i] = of(reference)[i] * (of(reference)[i] / of(d)[i]);
  }
  void assign_damped(const BlockMap& d, double rho) override {
    std::ranges::transform(of(d), d_.begin(), [rho](double value) { return value / (1 + rho * value); });
  }

  void centre(double mu, const double* dx, const double* ds, double* out,
              Workspace& /*space*/) const override {
    for (Index i = 0; i < n_; ++i) out[i] = (mu - (dx != nullptr ? dx[i] * ds[i] : 0)) / s_[i];
  }
  void scaling_point(double* w) const override {
    for (Index i = 0; i < n_; ++i) w[i] = std::sqrt(d_[i]);
  }

  void apply(const double* v, double* out, Workspace& /*space*/) const override {
    for (Index i = 0; i < n_; ++i) out[i] = d_[i] * v[i];
  }
  void apply_on_support(const double* v, std::span<const Position> /*support*/, bool /*precise*/, double* out,
                        Workspace& space) const override {
    apply(v, out, space);
  }
  [[nodiscard]] double work_on_support(Index /*support*/, bool /*precise*/) const override {
    return 4 * work::kStream * static_cast<double>(n_);
  }

  [[nodiscard]] double quadratic_form(const ConstraintPart& a) const override {
    double sum = 0;
    for (std::size_t k = 0; k < a.places.size(); ++k) {
      sum += a.values[k] * a.values[k] * d_[a.support[a.places[k]].row];
    }
    return sum;
  }
  [[nodiscard]] double magnitude(const ConstraintPart& a) const override { return quadratic_form(a); }

 private:
  Index n_;
  Vector d_;
  const double* s_ = nullptr;
};

// Each number adds the outer product of its column of A.
class OrthantSchur final : public BlockSchur {
 public:
  OrthantSchur(Index n, std::span<const SchurPart> parts) : ends_(n + 1) {
    for (const auto& [row, a] : parts) {
      for (const Index place : a.places) ++ends_[a.support[place].row + 1];
    }
    std::partial_sum(ends_.begin(), ends_.end(), ends_.begin());
    users_.resize(ends_.back());
    for (const auto& [row, a] : parts) {
      for (std::size_t k = 0; k < a.places.size(); ++k) {
        const Index number = a.support[a.places[k]].row;
        own_.push_back({number, ends_[number]});
        users_[ends_[number]++] = {row, a.values[k]};
      }
      starts_.push_back(std::ssize(own_));
    }
  }

  [[nodiscard]] double work() const override {
    double pairs = 0;
    for (const auto [number, user] : own_) pairs += static_cast<double>(ends_[number] - user);
    return work::kGather * pairs;
  }

  void add_column(Index part, const BlockMap& map, Workspace& /*space*/, double* column) const override {
    for (Index k = starts_[part]; k < starts_[part + 1]; ++k) {
      const auto [number, user] = own_[k];
      const double factor = OrthantMap::of(map)[number] * users_[user].value;
      for (Index e = user; e < ends_[number]; ++e) column[users_[e].row] += factor * users_[e].value;
    }
  }

  void list_rows(Index part, std::vector<Index>& rows) const override {
    for (Index k = starts_[part]; k < starts_[part + 1]; ++k) {
      for (Index e = own_[k].user; e < ends_[own_[k].number]; ++e) rows.push_back(users_[e].row);
    }
  }

 private:
  struct User {
    Index row;
    double value;
  };
  struct Use {
    Index number, user;
  };

  std::vector<Index> ends_;  // of each number's users
  std::vector<User> users_;
  std::vector<Index> starts_{0};  // of each part's uses
  std::vector<Use> own_;
};

// t = √D makes D̂ = I.
class OrthantFilter final : public BlockFilter {
 public:
  explicit OrthantFilter(Index n) : n_(n) {}

  void prepare(const BlockMap& map, const double* /*x*/, const double* /*s*/, double* t) override {
    map.scaling_point(t);
  }
  void apply(double* v, Workspace& /*space*/) const override {
    for (Index i = 0; i < n_; ++i) v[i] *= 0.5;
  }
  void apply_negated(const float* v, float* out, Workspace& /*space*/) const override {
    for (Index i = 0; i < n_; ++i) out[i] = -0.5F * v[i];
  }
  [[nodiscard]] double work() const override { return 0; }

 private:
  Index n_;
};

// D is diagonal, so nothing needs to be taken out.
class OrthantLowRank final : public BlockLowRank {
 public:
  Vector decompose(const BlockMap& map) override {
    map_ = &map;
    return {};
  }
  void split(Index /*rank*/, double* w0) override { map_->scaling_point(w0); }
  void split_entrywise(const BlockMap& map, Index /*rank*/, double* t, double* w) override {
    map.scaling_point(t);
    map.scaling_point(w);
  }

 private:
  const BlockMap* map_ = nullptr;
};

class Orthant final : public Cone {
  [[nodiscard]] Index stride(Index /*n*/) const override { return 0; }
  [[nodiscard]] Index size(Index n) const override { return n; }
  [[nodiscard]] Index degree(Index n) const override { return n; }
  [[nodiscard]] bool separable() const override { return true; }
  [[nodiscard]] double product_work(Index n) const override {
    return 3 * work::kStream * static_cast<double>(n);
  }

  [[nodiscard]] Index packed_size(Index n) const override { return n; }
  [[nodiscard]] Index packed_index(Index /*n*/, Position position) const override { return position.row; }
  void pack(Index n, double factor, const double* x, float* packed) const override {
    for (Index i = 0; i < n; ++i) packed[i] = static_cast<float>(factor * x[i]);
  }
  void add_unpacked(Index n, double factor, const float* packed, double* x) const override {
    for (Index i = 0; i < n; ++i) x[i] += factor * packed[i];
  }

  void add_identity(Index n, double value, double* x) const override {
    for (Index i = 0; i < n; ++i) x[i] += value;
  }
  void project(Index n, double* x) const override {
    for (Index i = 0; i < n; ++i) x[i] = std::max(x[i], 0.0);
  }
  [[nodiscard]] double violation(Index n, const double* x) const override {
    return std::max(0.0, -*std::min_element(x, x + n));
  }
  bool products(Index n, double* x, double* s, double* out) const override {
    for (Index i = 0; i < n; ++i) {
      if (!(x[i] > 0 && s[i] > 0)) return false;
      out[i] = x[i] * s[i];
    }
    return true;
  }

  [[nodiscard]] std::unique_ptr<BlockFactor> make_factor(Index n) const override {
    return std::make_unique<OrthantFactor>(n);
  }
  [[nodiscard]] std::unique_ptr<BlockMap> make_map(Index n) const override {
    return std::make_unique<OrthantMap>(n);
  }
  [[nodiscard]] std::unique_ptr<BlockSchur> make_schur(Index n,
                                                       std::span<const SchurPart> parts) const override {
    return std::make_unique<OrthantSchur>(n, parts);
  }
  [[nodiscard]] std::unique_ptr<BlockFilter> make_filter(Index n) const override {
    return std::make_unique<OrthantFilter>(n);
  }
  [[nodiscard]] std::unique_ptr<BlockLowRank> make_low_rank(Index /*n*/) const override {
    return std::make_unique<OrthantLowRank>();
  }
};

}  // namespace

const Cone& orthant() {
  static const Orthant cone;
  return cone;
}

}  // namespace krysdp::linalg
