#include "core/precise/exact_equations.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace krysdp::core::precise {
namespace {

double magnitude(double value) {
  return std::abs(value);
}
double magnitude(const mpq_class& value) {
  return std::abs(value.get_d());
}
// A double that has cancelled to this share of its terms is taken for zero.
bool has_cancelled(double value, double term) {
  return std::abs(value) <= 1e-9 * std::abs(term);
}
bool has_cancelled(const mpq_class& value, const mpq_class& /*term*/) {
  return value == 0;
}
double heap_bytes(double /*value*/) {
  return 64;
}
double heap_bytes(const mpq_class& value) {
  return 128 + sizeof(mp_limb_t) *
                   static_cast<double>(mpz_size(value.get_num_mpz_t()) + mpz_size(value.get_den_mpz_t()));
}

// Gaussian elimination by rows. Column −1 is the right-hand side.
template <class Number>
class Echelon {
 public:
  using Row = std::map<Index, Number>;

  Echelon(const std::vector<Index>& users, Context& context)
      : users_(users), context_(context), lease_(context.ledger) {}

  void add(Row row) {
    for (const auto& [pivot, earlier] : rows) {
      const auto found = row.find(pivot);
      if (found == row.end()) continue;
      context_.watch.poll();
      const Number factor = found->second;
      for (const auto& [column, value] : earlier) {
        const Number term = factor * value;
        if (has_cancelled(row[column] -= term, term)) row.erase(column);
      }
    }
    const Index pivot = pivot_of(row);
    if (pivot < 0) return;
    const Number divisor = row[pivot];
    double bytes = 0;
    for (auto& [column, value] : row) bytes += heap_bytes(value /= divisor);
    // GMP cannot report a lack of memory, so room for the next row is held beforehand.
    lease_.hold((held_ += bytes) + 4 * bytes, "the exact elimination");
    rows.emplace_back(pivot, std::move(row));
  }

  std::vector<std::pair<Index, Row>> rows;  ///< with their pivots, which are 1

 private:
  // Of the large entries, the one whose column has the fewest users.
  [[nodiscard]] Index pivot_of(const Row& row) const {
    double largest = 0;
    for (const auto& [column, value] : row) largest = std::max(largest, column < 0 ? 0 : magnitude(value));
    Index pivot = -1;
    for (const auto& [column, value] : row) {
      if (column >= 0 && magnitude(value) >= 0.01 * largest && (pivot < 0 || users_[column] < users_[pivot]))
        pivot = column;
    }
    return pivot;
  }

  const std::vector<Index>& users_;
  Context& context_;
  Lease lease_;
  double held_ = 0;
};

// Takes out, one by one, the rows that have an unknown of their own. Returns them with that entry's index.
std::vector<std::pair<std::size_t, std::size_t>> peel(const std::vector<ExactRow>& rows,
                                                      std::vector<Index>& users, std::vector<bool>& is_out) {
  std::vector<std::pair<std::size_t, std::size_t>> peeled;
  for (std::size_t before = rows.size() + 1; std::exchange(before, peeled.size()) != peeled.size();) {
    for (std::size_t i = 0; i < rows.size(); ++i) {
      if (is_out[i] || rows[i].empty()) continue;
      const auto own = std::ranges::max_element(rows[i], {}, [&](const auto& entry) {
        return users[entry.first] == 1 ? magnitude(entry.second) : -1;
      });
      if (users[own->first] != 1) continue;
      is_out[i] = true;
      peeled.emplace_back(i, own - rows[i].begin());
      for (const auto& entry : rows[i]) --users[entry.first];
    }
  }
  return peeled;
}

}  // namespace

mpq_class product(const ExactRow& row, const Rationals& z) {
  mpq_class sum;
  for (const auto& [k, value] : row) sum += value * z[k];
  return sum;
}

ExactEquations::ExactEquations(std::vector<ExactRow> rows, Rationals sides, Index unknowns, Context& context)
    : unknowns_(unknowns), context_(context) {
  std::vector<linalg::Triplet> entries;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (rows[i].empty() && sides[i] == 0) continue;
    for (const auto& [k, value] : rows[i]) entries.push_back({std::ssize(rows_), k, value.get_d()});
    rows_.push_back(std::move(rows[i]));
    sides_.push_back(std::move(sides[i]));
  }
  rounded_.emplace(std::ssize(rows_), unknowns, std::move(entries), context);
}

Rationals ExactEquations::residual(const Rationals& z) const {
  Rationals r = sides_;
  for (std::size_t i = 0; i < r.size(); ++i) {
    context_.watch.poll();
    r[i] -= product(rows_[i], z);
  }
  return r;
}

void ExactEquations::approach(Rationals& z, long bits) const {
  double size = 0;
  for (const mpq_class& value : z) size = std::max(size, magnitude(value));
  for (double last = kInfinity; !rows_.empty();) {
    Vector r;
    for (const mpq_class& value : residual(z)) r.push_back(value.get_d());
    const Vector change = rounded_.value().solve(r).first;
    const double length = linalg::largest_magnitude(change);
    if (!(length < 0.1 * std::exchange(last, length))) return;
    for (std::size_t k = 0; k < change.size(); ++k) {
      if (change[k] != 0 && std::isfinite(change[k])) z[k] += change[k];
    }
    if (length <= std::ldexp(size, -static_cast<int>(bits))) return;
  }
}

// Doubles choose the unknowns that move, so that the exact elimination is square. If they have missed one,
// all may.
bool ExactEquations::settle(Rationals& z) const {
  std::vector<Index> users(unknowns_);
  for (const ExactRow& row : rows_) {
    for (const auto& entry : row) ++users[entry.first];
  }
  std::vector<bool> is_out(rows_.size());
  const auto peeled = peel(rows_, users, is_out);
  std::vector<bool> moves(unknowns_);
  Echelon<double> rough(users, context_);
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    Echelon<double>::Row row;
    for (const auto& [k, value] : is_out[i] ? std::span<const ExactRow::value_type>() : rows_[i])
      row[k] = value.get_d();
    if (!row.empty()) rough.add(std::move(row));
  }
  for (const auto& pivot : rough.rows) moves[pivot.first] = true;
  for (const bool all : {false, true}) {
    Echelon<mpq_class> exact(users, context_);
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      if (is_out[i]) continue;
      Echelon<mpq_class>::Row row{{-1, sides_[i] - product(rows_[i], z)}};
      for (const auto& [k, value] : rows_[i]) {
        if (all || moves[k]) row[k] = value;
      }
      exact.add(std::move(row));
    }
    Rationals change(unknowns_);
    for (auto one = exact.rows.rbegin(); one != exact.rows.rend(); ++one) {
      context_.watch.poll();
      mpq_class step;
      for (const auto& [k, value] : one->second) step += k < 0 ? value : mpq_class(-value * change[k]);
      z[one->first] += change[one->first] = step;
    }
    for (auto one = peeled.rbegin(); one != peeled.rend(); ++one) {
      const auto& [k, value] = rows_[one->first][one->second];
      z[k] += (sides_[one->first] - product(rows_[one->first], z)) / value;
    }
    if (std::ranges::all_of(residual(z), [](const mpq_class& value) { return value == 0; })) return true;
  }
  return false;
}

}  // namespace krysdp::core::precise
