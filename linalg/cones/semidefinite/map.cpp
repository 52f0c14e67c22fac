// D on a semidefinite block.
//
//     HKM:            D(V) = sym(X V S⁻¹),     second-order term sym(ΔX ΔS S⁻¹);
//     Nesterov–Todd:  D(V) = W V W, W S W = X.
//
// For Nesterov–Todd write W = G Gᵀ with Gᵀ S G = G⁻¹ X G⁻ᵀ = Λ diagonal. With ΔX and ΔS scaled likewise, the
// second-order term is G T Gᵀ, Tᵢⱼ = (ΔX ΔS + ΔS ΔX)ᵢⱼ / (λᵢ + λⱼ) (Todd, Toh and Tütüncü 1998). D(V) is then
// computed as G (Gᵀ V G) Gᵀ. That costs twice as much, but its rounding errors grow only with the square root
// of D's condition number.
#include <algorithm>
#include <cmath>

#include "linalg/cones/semidefinite/parts.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::linalg::semidefinite {
namespace {

// Two dot products for each entry beat a whole matrix product up to this share of n².
constexpr double kSampledShare = 0.04;

}  // namespace

void Map::reset() {
  matrix_.resize(n_ * n_);
  s_factor_ = nullptr;
  has_root_ = loaded_ = false;
  damping_ = 0;
  diagonal_.clear();
  aho_.reset();
}

// out = W B.
void Map::multiply_left(const double* b, double* out) const {
  if (diagonal_.empty()) return multiply(n_, n_, n_, plain(q(), n_), plain(b, n_), out, n_);
  for (Index j = 0; j < n_; ++j) {
    for (Index i = 0; i < n_; ++i) out[i + j * n_] = diagonal_[i] * b[i + j * n_];
  }
}

void Map::linearise(Symmetrisation kind, const BlockPair& point, Workspace& space) {
  if (kind == Symmetrisation::aho) {
    if (!aho_) {
      *this = Map(n_);  // gives its memory back
      aho_.emplace();
    }
    return aho_->linearise(n_, point.x, point.s, space);
  }
  reset();
  x_ = point.x;
  s_ = point.s;
  if (kind == Symmetrisation::nesterov_todd)
    return scale_nesterov_todd(static_cast<const Factor&>(point.x_factor));
  s_factor_ = &static_cast<const Factor&>(point.s_factor);
  s_factor_->invert(matrix_.data(), space);
}

// With X = L Lᵀ and Lᵀ S L = V Λ² Vᵀ, G = L V Λ^(−1/2).
void Map::scale_nesterov_todd(const Factor& x_factor) {
  const Index n = n_;
  basis_.assign(s_, s_ + n * n);
  values_.resize(n);
  double* g = basis_.data();
  triangular_congruence(n, x_factor.dense(), g);
  eigen(n, g, values_.data(), true);
  const double floor = 1e-8 * values_[n - 1];  // only rounding can give less
  if (!(floor > 0)) throw NumericalError("X S has lost its positive eigenvalues to rounding");
  for (Index j = 0; j < n; ++j) {
    values_[j] = std::sqrt(std::max(values_[j], floor));
    const double factor = 1 / std::sqrt(values_[j]);
    for (Index i = 0; i < n; ++i) g[i + j * n] *= factor;
  }
  multiply_triangular(n, x_factor.dense(), g);
  multiply_symmetric(n, n, plain<double>(g, n), transposed<double>(g, n), matrix_.data());
  has_root_ = true;
}

void Map::assign(const double* w) {
  reset();
  std::copy_n(w, n_ * n_, matrix_.data());
  for (Index j = 0; j < n_; ++j) {
    if (std::any_of(w + j * n_, w + j * (n_ + 1), [](double value) { return value != 0; })) return;
  }
  for (Index j = 0; j < n_; ++j) diagonal_.push_back(w[j * (n_ + 1)]);
}

void Map::save(double* numbers) const {
  std::copy_n(q(), n_ * n_, std::copy_n(p(), n_ * n_, numbers));
}

void Map::load(const double* numbers) {
  reset();
  basis_.assign(numbers, numbers + n_ * n_);
  std::copy_n(numbers + n_ * n_, n_ * n_, matrix_.data());
  loaded_ = true;
}

void Map::assign_sides(Vector&& p, Vector&& q) {
  matrix_ = std::move(q);
  reset();
  loaded_ = !p.empty();
  basis_ = std::move(p);
}

void Map::assign_copy(const BlockMap& d) {
  assign(of(d).q());
  basis_ = of(d).basis_;
  has_root_ = of(d).has_root_;
}

// The map of W₀ W⁻¹ W₀ = H Hᵀ, with H = W₀ G⁻ᵀ = W₀ S G Λ⁻¹. For HKM, S / √μ stands in for W⁻¹.
void Map::assign_commutator(const BlockMap& reference, const BlockMap& d, Workspace& space) {
  const Index n = n_;
  const Map& now = of(d);
  double* scratch = space.doubles(0, n * n);
  reset();
  if (!now.has_root_) {
    reference.apply(now.s_, matrix_.data(), space);
    return scale(std::sqrt(static_cast<double>(n) / dot(View(now.x_, n * n), View(now.s_, n * n))), matrix_,
                 matrix_);
  }
  multiply(n, n, n, plain(now.s_, n), plain(now.basis_.data(), n), scratch, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) scratch[i + j * n] /= now.values_[j];
  }
  basis_.resize(n * n);
  of(reference).multiply_left(scratch, basis_.data());
  multiply_symmetric(n, n, plain<double>(basis_.data(), n), transposed<double>(basis_.data(), n),
                     matrix_.data());
  has_root_ = true;
}

// P and Q become W with each eigenvalue damped.
void Map::assign_damped(const BlockMap& d, double rho) {
  reset();
  damping_ = rho;
  basis_.resize(n_ * n_);
  values_.resize(n_);
  d.scaling_point(basis_.data());
  eigen(n_, basis_.data(), values_.data(), true);
  Vector damped(n_);
  for (Index j = 0; j < n_; ++j) {
    const double w = values_[j] = std::max(values_[j], 1e-16 * values_.back());
    damped[j] = w / std::sqrt(1 + rho * w * w);
  }
  from_spectrum(n_, basis_.data(), damped.data(), matrix_.data());
}

void Map::centre(double mu, const BlockDirection& direction, double* out, Workspace& space) const {
  const auto [dx, ds, is_affine] = direction;
  if (aho_) return aho_->centre(mu, dx, ds, out, space);
  const Index n = n_;
  if (!has_root_) {
    const Span result(out, n * n);
    if (dx == nullptr) return scale(mu, matrix_, result);
    sandwich(dx, ds, out, space);
    return combine(mu, matrix_, -1, result, result);
  }
  double* scratch = space.doubles(0, n * n);
  if (dx == nullptr) {
    std::fill_n(out, n * n, 0.0);
  } else if (is_affine) {
    // The affine direction has scaled ΔX = −Λ − ΔS, so T = −ΔS − 2 ΔS² / (λᵢ + λⱼ).
    congruence(n, transposed(basis_.data(), n), ds, out, scratch);
    multiply_symmetric(n, n, plain<double>(out, n), plain<double>(out, n), scratch);
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) out[i + j * n] += 2 * scratch[i + j * n] / (values_[i] + values_[j]);
    }
  } else {
    // G⁻¹ = Λ⁻¹ Gᵀ S, so the scaled ΔX ΔS is Λ⁻¹ (ΔX S G)ᵀ (ΔS G).
    double* left = space.doubles(1, n * n);
    multiply(n, n, n, plain(s_, n), plain(basis_.data(), n), scratch, n);
    multiply(n, n, n, plain(dx, n), plain<double>(scratch, n), left, n);
    multiply(n, n, n, plain(ds, n), plain(basis_.data(), n), scratch, n);
    multiply(n, n, n, transposed<double>(left, n), plain<double>(scratch, n), out, n);
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) out[i + j * n] *= -2 / (values_[i] * (values_[i] + values_[j]));
    }
    symmetrise(n, out);
  }
  for (Index i = 0; i < n; ++i) out[i * (n + 1)] += mu / values_[i];
  congruence(n, plain(basis_.data(), n), out, out, scratch);
}

// For HKM it is the mean of X / √μ and √μ S⁻¹. Near the central path both are close to W.
void Map::scaling_point(double* w) const {
  const Index size = n_ * n_;
  if (s_factor_ == nullptr) {
    std::ranges::copy(matrix_, w);
    return;
  }
  const double root = std::sqrt(dot(View(x_, size), View(s_, size)) / static_cast<double>(n_));
  combine(0.5 / root, View(x_, size), 0.5 * root, matrix_, Span(w, size));
}

// out = sym(P V S⁻¹), by n solves with the factor of S. That is CHOLMOD's where S is sparse.
void Map::multiply_and_solve(const double* p, const double* v, double* out, Workspace& space) const {
  const Index n = n_;
  const bool large = n >= PanelKernels::kSmallestOrder;
  if (!large || s_factor_->sparse() == nullptr ||
      !space.kernels(n).multiply_and_solve(p, v, *s_factor_->sparse(), out)) {
    if (!large || !space.kernels(n).multiply(n, p, v, false, out))
      multiply(n, n, n, plain(p, n), plain(v, n), out, n);
    s_factor_->solve_from_right(out, space);
  }
  symmetrise(n, out);
}

void Map::apply_by_solves(const double* v, double* out, Workspace& space) const {
  s_factor_ != nullptr ? multiply_and_solve(x_, v, out, space) : apply(v, out, space);
}

// out = sym(P V Q) for any P.
void Map::sandwich(const double* p, const double* v, double* out, Workspace& space) const {
  const Index n = n_;
  const bool large = n >= PanelKernels::kSmallestOrder;
  if (large && s_factor_ != nullptr && s_factor_->sparse() != nullptr)
    return multiply_and_solve(p, v, out, space);
  double* pv = space.doubles(0, n * n);
  if (!large || !space.kernels(n).multiply(n, p, v, false, pv))
    multiply(n, n, n, plain(p, n), plain(v, n), pv, n);
  if (p == q()) return multiply_symmetric(n, n, plain<double>(pv, n), plain(q(), n), out);
  multiply(n, n, n, plain<double>(pv, n), plain(q(), n), out, n);
  symmetrise(n, out);
}

void Map::apply(const double* v, double* out, Workspace& space) const {
  const Index n = n_;
  if (!diagonal_.empty()) {
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) out[i + j * n] = diagonal_[i] * diagonal_[j] * v[i + j * n];
    }
    return;
  }
  if (damping_ == 0 && !has_root_) return sandwich(p(), v, out, space);
  double* scratch = space.doubles(0, n * n);
  congruence(n, transposed(basis_.data(), n), v, out, scratch);
  for (Index j = 0; j < n && damping_ > 0; ++j) {
    for (Index i = 0; i < n; ++i) out[i + j * n] /= 1 / (values_[i] * values_[j]) + damping_;
  }
  congruence(n, plain(basis_.data(), n), out, out, scratch);
}

bool Map::samples(Index support) const {
  return n_ >= PanelKernels::kSmallestOrder &&
         static_cast<double>(support) < kSampledShare * static_cast<double>(n_ * n_);
}

void Map::apply_on_support(const double* v, std::span<const Position> support, bool precise, double* out,
                           Workspace& space) const {
  const Index n = n_;
  if (damping_ > 0 || (has_root_ && precise)) return apply(v, out, space);
  if (!samples(std::ssize(support)))
    return s_factor_ != nullptr && n >= PanelKernels::kSmallestOrder ? apply_by_solves(v, out, space)
                                                                     : sandwich(p(), v, out, space);
  double* vp = space.doubles(0, n * n);
  if (!space.kernels(n).multiply(n, p(), v, true, vp)) multiply(n, n, n, plain(v, n), plain(p(), n), vp, n);
  sample_product(n, vp, q(), support, out);
}

double Map::work_on_support(Index support, bool precise) const {
  const auto n = static_cast<double>(n_);
  const auto entries = 2 * static_cast<double>(support);
  if (damping_ > 0 || (has_root_ && precise)) return 3.2 * work::product(n);
  const double first = std::min(work::product(n), 2 * work::kSparseFlop * n * entries);
  const double second =
      samples(support) ? work::kStream * n * entries : (p() == q() ? 0.6 : 1) * work::product(n);
  return first + second + 6 * work::kStream * n * n;
}

// The inner product of the unit matrix at s with P (unit matrix at t) Q.
double Map::pair_entry(Position s, Position t) const {
  const Index rr = s.row + t.row * n_;
  const Index rc = s.row + t.column * n_;
  const Index cr = s.column + t.row * n_;
  const Index cc = s.column + t.column * n_;
  return 0.25 * s.weight() * t.weight() *
         (p()[rr] * q()[cc] + p()[rc] * q()[cr] + p()[cr] * q()[rc] + p()[cc] * q()[rr]);
}

// The estimate leaves out the pairs of different entries.
double Map::quadratic_form(const ConstraintPart& a) const {
  // Cancellation between pairs can leave rounding noise, or nothing, where a small positive number belongs.
  constexpr double kNoise = 1e-15;
  const Index count = std::ssize(a.places);
  const bool exact = count <= std::max<Index>(32, n_);
  double own = 0;
  double pairs = 0;
  for (Index k = 0; k < count; ++k) {
    const Position s = a.support[a.places[k]];
    own += a.values[k] * a.values[k] * pair_entry(s, s);
    for (Index e = k + 1; exact && e < count; ++e) {
      pairs += 2 * a.values[k] * a.values[e] * pair_entry(s, a.support[a.places[e]]);
    }
  }
  return std::max(own + pairs, kNoise * own);
}

double Map::magnitude(const ConstraintPart& a) const {
  double sum = 0;
  for (std::size_t k = 0; k < a.places.size(); ++k) {
    const Index r = a.support[a.places[k]].row * (n_ + 1);
    const Index c = a.support[a.places[k]].column * (n_ + 1);
    sum += 0.5 * a.values[k] * a.values[k] * (p()[r] * q()[c] + p()[c] * q()[r]);
  }
  return sum;
}

}  // namespace krysdp::linalg::semidefinite
