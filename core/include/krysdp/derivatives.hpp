// Derivatives of a solution in the data. They refer to the Problem's own c and Fᵢ, whatever file it came
// from. Frames are expanded, so a change and a gradient have the entries of the Fᵢ, and not those of the Bᵢ.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "krysdp/options.hpp"
#include "krysdp/problem.hpp"
#include "krysdp/result.hpp"

namespace krysdp {

/// A change of the data, or a gradient in them. An empty part is zero.
struct Data {
  std::vector<double> rhs{};
  std::vector<Entry> entries{};    ///< as in Problem::entries(): one value stands for both mirror images
  std::vector<Entry> quadratic{};  ///< of P, with `row` and `column` as in ProblemBuilder::add_quadratic()
};

/// Whether a derivative can be trusted: only if there is no warning.
struct DerivativeCheck {
  /// `optimal` if the residual is within the tolerance. After `time_limit` or `interrupted` there is no
  /// answer.
  Status status = Status::stalled;
  std::vector<std::string> warnings{};
  double residual = 0;  ///< of the linearised equations, recomputed, and relative to their right-hand side
  std::int64_t steps = 0;
  bool formed_schur_matrix = false;
};

struct Derivative {
  Solution change;
  DerivativeCheck check;
};

struct Gradient {
  Data data;  ///< in c, and in the nonzeros of F₀..Fₘ and of P
  /// In the whole of F₀, laid out as X. In the whole of Fᵢ it is −(data.rhs[i − 1] X + y[i − 1] objective).
  std::vector<std::vector<double>> objective;
  DerivativeCheck check;
};

/// The first call linearises, and later ones reuse that. One object serves one thread at a time.
class Derivatives {
 public:
  /// Keeps copies. Of the options, `tolerance`, `newton`, `threads`, the limits, `interrupt` and
  /// `on_progress` apply to each call. Throws InvalidOptions, or InvalidData unless the result is `optimal`
  /// and fits.
  Derivatives(const Problem& problem, const Result& result, const Options& options = {});
  Derivatives(Derivatives&& other) noexcept;
  Derivatives& operator=(Derivatives&& other) noexcept;
  ~Derivatives();

  /// These throw InvalidData or OutOfMemory. The block that holds P has its derivative for a fixed P.
  Derivative along(const Data& change);
  /// Of a loss, whose gradients in y, X and S are given. Each of the three may be empty.
  Gradient gradient(const Solution& loss);
  /// If the only doubt about the solution is that it is not unique: a random change that keeps it optimal.
  /// What does not change along it has its derivative all the same, if the residual of that is small.
  std::optional<Solution> freedom();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace krysdp
