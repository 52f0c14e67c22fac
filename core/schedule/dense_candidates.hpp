// The two engines that work on the scaled model.
#pragma once

#include "core/path/path_following.hpp"
#include "core/schedule/arena.hpp"
#include "core/schedule/newton_choice.hpp"
#include "core/splitting/douglas_rachford.hpp"

namespace krysdp::core {

class SplittingCandidate;

/// Its turn is one attempt at an iteration, with the Newton solve that its NewtonChoice expects to be
/// cheapest.
class PathCandidate final : public Candidate {
 public:
  PathCandidate(Arena& arena, SplittingCandidate& splitting) : arena_(arena), splitting_(splitting) {}

  bool eligible() override { return last_.goes_on() && (choice_ || has_room()); }
  Bid bid(double rival) override;
  std::optional<Verdict> run(double budget) override;

  /// Plans the Newton solves, if they fit.
  NewtonChoice* choice();
  [[nodiscard]] bool has_begun() const { return path_ != nullptr; }
  /// When no candidate is left.
  Verdict give_up();
  /// For a verdict that is stuck: whether a factor of M would be affordable in place of Krylov steps.
  bool could_use_factor();

 private:
  bool has_room();
  [[nodiscard]] double iterations_left() const;
  void begin();
  Turn iterate(double rival);
  Verdict centred(Verdict answer);

  Arena& arena_;
  SplittingCandidate& splitting_;
  std::unique_ptr<PathFollowing> path_;
  std::unique_ptr<NewtonChoice> choice_;
  Turn last_;
  double spent_ = 0;
};

/// In the middle of a degenerate problem's path, one iteration can cost more than splitting needs for the
/// whole solve. On other problems it gets no digits at all. So it has a trial that grows with the cost of the
/// iterations, and is the favourite while its last rate would finish first.
class SplittingCandidate final : public Candidate {
 public:
  SplittingCandidate(Arena& arena, PathCandidate& path) : arena_(arena), path_(path) {}

  bool eligible() override;
  Bid bid(double rival) override;
  std::optional<Verdict> run(double budget) override;

  /// It gives its memory back, and has no more turns.
  void retire(std::string_view reason);
  /// It has had the last turn, and now path following has.
  bool makes_way() { return std::exchange(is_running_, false); }
  [[nodiscard]] double bytes() const { return engine_ ? bytes_ : 0; }
  [[nodiscard]] double spent() const { return spent_; }

 private:
  bool admits();
  GramSource& gram();
  Turn advance();

  Arena& arena_;
  PathCandidate& path_;
  std::unique_ptr<GramSource> own_gram_;  // where path following has no room
  std::unique_ptr<DouglasRachford> engine_;
  bool ended_ = false, admitted_ = false, planned_ = false, is_running_ = false;
  double batch_ = 0, bytes_ = 0;
  double spent_ = 0, work_left_ = kInfinity, error_ = kInfinity;
  double next_goal_ = kInfinity, spent_at_goal_ = 0;  // the error that is half of the last one reached
};

}  // namespace krysdp::core
