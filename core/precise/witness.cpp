#include "core/precise/witness.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/precise/repair.hpp"

namespace krysdp::core::precise {
namespace {

// With a diagonal scaled to about 1, the least eigenvalue has to be this many bits above the last one: while
// the point is sought, and once it is exact. The factor leaves the second on the diagonal, to outweigh its
// own rounding.
constexpr long kSoughtMargin = 44;
constexpr long kFactorMargin = 34;

// A narrowed cone makes the optimum worse by the first share, and its problem is solved to the second.
constexpr std::array<std::pair<double, double>, 3> kNarrowings{{{2e-6, 1e-9}, {1e-2, 1e-5}, {2e-8, 1e-10}}};

Real power_of_two(long exponent) {
  Real power(1);
  mpfr_mul_2si(power.get(), power.get(), exponent, kNearest);
  return power;
}

Array numbers_of(const Rationals& values, Bits bits) {
  Array numbers(std::ssize(values), bits);
  for (Index k = 0; k < numbers.size(); ++k) mpfr_set_q(numbers[k], values[k].get_mpq_t(), kNearest);
  return numbers;
}

// The live rows of a cell, with row and column i times 2^exponents[i].
struct ScaledCell {
  ScaledCell(const ExactSide& side, const Cell& cell, const Array& lower)
      : rows(side.live_rows(cell)), n(std::ssize(rows)), numbers(n * n, lower.bits()) {
    for (const Index i : rows) {
      mpfr_srcptr pivot = cell.of(lower)(i, i);
      exponents.push_back(mpfr_regular_p(pivot) ? -mpfr_get_exp(pivot) / 2 : 0);
    }
    for (Index k = 0; k < n * n; ++k) {
      const Index i = std::max(k % n, k / n);
      const Index j = std::min(k % n, k / n);
      mpfr_mul_2si(numbers[k], cell.of(lower)(rows[i], rows[j]), exponents[i] + exponents[j], kNearest);
    }
  }

  Matrix matrix() { return {numbers[0], n, n}; }
  bool factor(long margin, const linalg::Poll& poll) {
    const Real shift = power_of_two(margin - numbers.bits());
    for (Index i = 0; i < n; ++i) mpfr_sub(matrix()(i, i), matrix()(i, i), shift.get(), kNearest);
    return n == 0 || (n == 1 ? mpfr_sgn(numbers[0]) >= 0 : cholesky(matrix(), poll));
  }

  std::vector<Index> rows;
  Index n;
  Array numbers;
  std::vector<long> exponents;
};

class Search {
 public:
  Search(const ExactSide& side, const LongPoint& point, bool with_text, Context& context,
         std::optional<Witness>& best)
      : side_(side),
        form_(side.problem.form),
        point_(point),
        with_text_(with_text),
        context_(context),
        best_(best),
        own_(feasible(is_primal() ? point.x : point.y)),
        own_matrix_(numbers_of(side.matrix(own_), form_.bits())) {
    const Errors errors = Residue(form_, point).errors;
    unit_ = std::abs(errors.objective) + std::abs(errors.dual_objective) + 1e-100;
    // With an optimum of zero, the size of the data has to serve.
    unit_ += std::min(1.0, linalg::largest_magnitude(form_.problem.rhs()) * matrix_norms(form_.problem)[0]);
    error_ = side.is_ray
                 ? 1e-8
                 : std::clamp(errors.worst(), std::ldexp(1.0, 60 - static_cast<int>(form_.bits())), 1.0);
    target_ = is_primal() ? errors.objective : errors.dual_objective;
  }

  void run() {
    if (is_definite(own_matrix_) && take(own_) && is_close()) return;
    walk(guess());
    double narrowest = kInfinity;  // that has had no answer
    for (const auto& [loss, tolerance] : kNarrowings) {
      if (is_close() || side_.is_ray || is_inconsistent_) return;
      if (loss > narrowest || (best_ && narrowest == kInfinity && loss < kNarrowings[0].first)) continue;
      const std::optional<Array> inner = narrowed_answer(loss * unit_, tolerance);
      inner ? walk(*inner) : void(narrowest = loss);
    }
  }

 private:
  [[nodiscard]] bool is_primal() const { return side_.side == Side::primal; }
  [[nodiscard]] bool is_close() const {
    if (!best_ || side_.is_ray) return best_.has_value();
    const double value = mpq_class(best_->objective + side_.problem.constant).get_d();
    return std::abs(value - target_) <= (100 * error_ + 1e-15) * unit_ &&
           (error_ > 1e-15 || share_ < 1e3 * error_);
  }
  [[nodiscard]] Rationals feasible(const Array& numbers) const {
    Rationals z = side_.unknowns(numbers);
    side_.equations().approach(z, form_.bits());
    return z;
  }
  [[nodiscard]] bool is_definite(const Array& matrix) const {
    return std::ranges::all_of(form_.cells, [&](const Cell& cell) {
      return ScaledCell(side_, cell, matrix).factor(kSoughtMargin, context_.watch.poll);
    });
  }
  [[nodiscard]] double trace_of(const Array& matrix) const {
    double sum = 0;
    for (const Cell& cell : form_.cells) {
      for (Index i = 0; i < cell.order && !cell.is_free; ++i) sum += std::abs(rounded(cell.of(matrix)(i, i)));
    }
    return sum;
  }
  // The identity on the face, as entries of F₀.
  [[nodiscard]] std::vector<Entry> identity(double value) const {
    std::vector<Entry> entries;
    for (std::int32_t b = 0; b < form_.layout.count(); ++b) {
      const linalg::Block& block = form_.layout[b];
      for (std::int32_t i = 0; i < block.order && !block.cone->is_free(); ++i) {
        if (side_.is_live(block.at(i, i))) entries.push_back({0, b, i, i, value});
      }
    }
    return entries;
  }
  [[nodiscard]] Vector as_vector(const std::vector<Entry>& entries) const {
    Vector values(form_.layout.size());
    for (const Entry& entry : entries)
      values[form_.layout[entry.block].at(entry.row, entry.row)] = entry.value;
    return values;
  }

  // The point, moved along the identity as far as the equations allow.
  [[nodiscard]] Array guess() const {
    const double mean = (trace_of(own_matrix_) + 1e-100) / static_cast<double>(form_.layout.degree() + 1);
    Array moved(is_primal() ? point_.x : point_.y, form_.bits());
    add(mean,
        Array(is_primal() ? as_vector(identity(1)) : Prover(form_, context_).coefficients_of_identity(),
              form_.bits()),
        moved);
    return moved;
  }

  // The answer in a cone that is narrowed, so that the objective loses about this much.
  [[nodiscard]] std::optional<Array> narrowed_answer(double loss, double tolerance) const {
    const std::vector<Entry> margin = identity(loss / (trace_of(is_primal() ? point_.s : point_.x) + 1e-100));
    const Array shift(as_vector(margin), form_.bits());
    Vector rhs = form_.problem.rhs();
    std::vector<Entry> entries = form_.problem.entries();
    is_primal() ? linalg::add(-1, form_.traces(shift).rounded(), rhs)
                : void(entries.insert(entries.end(), margin.begin(), margin.end()));
    std::optional<CompactSolution> found =
        solve_perturbed(form_.problem, std::move(rhs), std::move(entries), tolerance, context_);
    if (!found) return std::nullopt;
    LongPoint inner = form_.point_of(expanded(form_.problem, std::move(*found)));
    add(1, shift, inner.x);
    return is_primal() ? std::move(inner.x) : std::move(inner.y);
  }

  void walk(const Array& numbers) {
    const Rationals inner = feasible(numbers);
    Array direction = numbers_of(side_.matrix(inner), form_.bits());
    add(-1, own_matrix_, direction);
    const auto is_inside_at = [&](long bits) {
      Array matrix = own_matrix_;
      add(power_of_two(-bits), direction, matrix);
      return is_definite(matrix);
    };
    // The shares that are inside form an interval, which need not reach 1.
    long inside = std::lround(-std::log2(error_));
    long outside = form_.bits() - kSoughtMargin;
    for (; !is_inside_at(inside); inside = std::max(0L, inside - 4)) {
      if ((outside = inside) == 0) return;
    }
    while (outside > inside + 1) {
      const long middle = (inside + outside) / 2;
      (is_inside_at(middle) ? inside : outside) = middle;
    }
    Rationals z = own_;
    for (std::size_t k = 0; k < z.size(); ++k) z[k] += (inner[k] - own_[k]) >> inside;
    if (take(std::move(z))) share_ = std::ldexp(1.0, -static_cast<int>(inside));
  }

  // Makes the point exactly feasible, and proves it inside.
  bool take(Rationals z) {
    is_inconsistent_ = is_inconsistent_ || !side_.equations().settle(z);
    if (is_inconsistent_) return false;
    Witness found{product(side_.objective, z), {}};
    const mpq_class gain = found.objective - (best_ ? best_->objective : 0);
    if ((best_ || side_.is_ray) && (is_primal() ? gain <= 0 : gain >= 0)) return false;
    if (with_text_) found.text = text_of(z);
    const Array matrix = numbers_of(side_.matrix(z), form_.bits());
    const Real rounding = power_of_two(kFactorMargin - form_.bits());
    for (const Cell& cell : form_.cells) {
      ScaledCell scaled(side_, cell, matrix);
      if (scaled.n == 1 ? mpfr_sgn(scaled.numbers[0]) < 0
                        : scaled.n > 1 && !is_above(scaled.matrix(), rounding, context_.watch.poll))
        return false;
      if (!with_text_ || scaled.n < 2) continue;
      if (!scaled.factor(kFactorMargin, context_.watch.poll)) return false;
      append_factor(cell, scaled, found.text);
    }
    best_ = std::move(found);
    return true;
  }

  [[nodiscard]] std::string text_of(const Rationals& z) const {
    std::string text =
        fmt::format("{} {}\n", is_primal() ? "primal" : "dual", side_.is_ray ? "ray" : "point");
    for (std::size_t i = 0; !is_primal() && i < z.size(); ++i)
      text += fmt::format("y {} {}\n", i + 1, z[i].get_str());
    for (Index b = 0; is_primal() && b < form_.layout.count(); ++b) {
      const linalg::Block& block = form_.layout[b];
      for (Index k = 0; k < block.size; ++k) {
        const mpq_class& value = z[block.offset + k];
        const bool is_minus = block.cone->is_free() && value < 0;
        const Index i = k % block.order + (is_minus ? block.order : 0);
        if (value != 0)
          text += fmt::format("x {} {} {} {}\n", b + 1, 1 + (block.stride > 0 ? k / block.order : i), i + 1,
                              (is_minus ? mpq_class(-value) : value).get_str());
      }
    }
    return text;
  }

  void append_factor(const Cell& cell, ScaledCell& scaled, std::string& text) const {
    const auto block =
        std::ranges::lower_bound(form_.layout.blocks(), cell.offset, {}, &linalg::Block::offset) -
        form_.layout.blocks().begin();
    mpz_class whole;
    for (Index i = 0; i < scaled.n; ++i) {
      text += fmt::format("l {} {} {}", block + 1, scaled.rows[i] + 1, scaled.exponents[i] + form_.bits());
      for (Index j = 0; j <= i; ++j) {
        mpfr_ptr entry = scaled.matrix()(i, j);
        mpfr_mul_2si(entry, entry, form_.bits(), kNearest);
        mpfr_get_z(whole.get_mpz_t(), entry, kNearest);
        text += ' ' + whole.get_str();
      }
      text += '\n';
    }
  }

  const ExactSide& side_;
  const Form& form_;
  const LongPoint& point_;
  bool with_text_;
  Context& context_;
  std::optional<Witness>& best_;
  Rationals own_;
  Array own_matrix_;
  double unit_ = 1, error_ = 1, target_ = 0;  // of the point's objective
  double share_ = 0;                          // of the inner point in the best witness
  bool is_inconsistent_ = false;
};

}  // namespace

void seek_witness(const ExactSide& side, const LongPoint& point, bool with_text, Context& context,
                  std::optional<Witness>& best) {
  Search(side, point, with_text, context, best).run();
}

}  // namespace krysdp::core::precise
