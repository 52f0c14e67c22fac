// Shares the work between the interior-point method and Douglas–Rachford splitting.
//
// In the middle of a degenerate problem's path, one iteration can cost more than splitting needs for the
// whole solve. On other problems splitting gets no digits at all. So it has a price, like a Newton system: an
// iteration that would cost more waits while splitting takes a turn, and each turn raises the price. Where
// splitting fails, it has wasted a few of the dearest iterations.
#pragma once

#include <memory>
#include <optional>

#include "core/monitor.hpp"
#include "core/splitting/douglas_rachford.hpp"

namespace krysdp::core {

class Fallback {
 public:
  /// It takes a part of the `spare` bytes. It never has a turn if that is too little.
  Fallback(const Model& model, Monitor& monitor, double spare, linalg::Poll poll);

  [[nodiscard]] double bytes() const { return bytes_; }
  /// The counted work of the dearest iteration that goes before the next turn. Infinite if there is none.
  [[nodiscard]] double price() const;
  /// Some steps, and more for as long as the error falls fast. Returns a result if it is checked as optimal.
  std::optional<Result> take_turn();
  /// Takes turns until it has done this much work in all.
  std::optional<Result> catch_up(double work);

  [[nodiscard]] Index steps() const { return steps_; }

 private:
  void plan();
  std::optional<Result> take_steps();
  void retire();

  const Model& model_;
  Monitor& monitor_;
  linalg::Poll poll_;
  std::unique_ptr<DouglasRachford> method_;  // built when first needed
  double bytes_;                             // zero once it has retired
  double step_work_, start_work_;
  double least_error_, first_error_ = 0;  // so far, and after the first batch
  Index steps_ = 0;
  double charged_steps_ = 0;
};

}  // namespace krysdp::core
