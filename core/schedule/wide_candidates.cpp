#include "core/schedule/wide_candidates.hpp"

#include <fmt/format.h>

#include "core/dual/dual_scaling.hpp"
#include "core/factored/factored.hpp"
#include "core/path/path_following.hpp"
#include "core/schedule/guarded.hpp"
#include "linalg/work.hpp"

namespace krysdp::core {
namespace {

// An engine that works on the presolved problem itself.
template <class Sparse>
class WideCandidate : public Candidate {
 public:
  WideCandidate(Arena& arena, std::shared_ptr<bool> waits)
      : arena_(arena),
        waits_(std::move(waits)),
        ended_(arena.attempt.wide_engine_failed || !is_semidefinite_program(arena.presolve.problem())) {}

  bool eligible() final {
    if (engine_ && !arena_.is_open) hand_over("it has had its share");
    if (!planned_ && *waits_) return false;
    ended_ = ended_ || !arena_.is_open || (!std::exchange(planned_, true) && !plan());
    return !ended_;
  }

  std::optional<Verdict> run(double budget) final {
    if (!engine_)
      engine_ = begin(arena_.start ? std::optional(arena_.presolve.redo(*arena_.start)) : std::nullopt);
    Turn turn = guarded(engine_->kind(), arena_.context, [&] { return engine_->advance(budget); });
    spent_ += turn.work;
    if (turn.answer) return std::move(turn.answer);
    arena_.cliques_wait = *waits_ = false;
    if (turn.outcome == Turn::Outcome::moved) {
      if (!waits_for_more()) hand_over(turn.reason);
      return std::nullopt;
    }
    if (turn.outcome == Turn::Outcome::ended || !path_fits()) {
      arena_.attempt.wide_engine_failed = true;
      return arena_.referee.last_word(engine_->point(), turn.status, turn.reason, engine_->kind());
    }
    hand_over(turn.reason);
    return std::nullopt;
  }

 protected:
  /// False if the problem does not admit the engine.
  virtual bool plan() = 0;
  virtual std::unique_ptr<Sparse> begin(const std::optional<CompactSolution>& start) = 0;
  /// Whether it may have another turn after one that has used its budget.
  virtual bool waits_for_more() { return false; }

  bool path_fits() {
    const linalg::BlockLayout layout = layout_of(arena_.path_problem());
    const Ledger& ledger = arena_.context.ledger;
    return model_bytes(layout) + PathFollowing::bytes(layout, Method::predictor_corrector) <=
           ledger.spare() + ledger.used();
  }

  Arena& arena_;
  std::shared_ptr<bool> waits_;  // the others need no plan while one runs that is known to suit
  double spent_ = 0;

 private:
  void hand_over(std::string_view reason) {
    arena_.context.watch.decide(
        fmt::format("the {} engine hands over to path following: {}", to_string(engine_->kind()), reason));
    arena_.referee.keep(engine_->point(), engine_->kind());
    engine_.reset();
    ended_ = arena_.attempt.wide_engine_failed = true;
  }

  std::unique_ptr<Sparse> engine_;
  bool ended_, planned_ = false;
};

using SharedStructure = std::shared_ptr<std::optional<factored::Structure>>;

// It stands in the list twice: as the favourite where its manifold holds nearly all constraints, and for a
// trial otherwise.
class FactoredCandidate final : public WideCandidate<Factored> {
 public:
  FactoredCandidate(Arena& arena, std::shared_ptr<bool> waits, SharedStructure structure, bool trial)
      : WideCandidate(arena, std::move(waits)), structure_(std::move(structure)), trial_(trial) {}

  // Many constraints need not make path following costly, since it can do without M.
  Bid bid(double /*rival*/) override {
    if (!trial_ || !path_fits()) return {.expected = step_work_, .spent = spent_, .least_turn = step_work_};
    return {.spent = spent_, .least_turn = step_work_, .most = most_};
  }

 private:
  bool plan() override {
    const Policy& policy = arena_.policy;
    if (!arena_.is_wider_than(trial_ ? policy.threaded_work : policy.factored_work)) return false;
    if (!trial_) *structure_ = factored::find_structure(arena_.presolve.problem(), arena_.context.watch.poll);
    if (!*structure_) return false;
    const factored::Structure& found = **structure_;
    step_work_ = Factored::step_work(found);
    if (trial_) {
      most_ = policy.trial_share * policy.path_iterations * linalg::work::kIterationProducts *
              layout_of(arena_.path_problem()).product_work();
      return most_ >= policy.factored_steps * step_work_ || !path_fits();
    }
    const std::size_t others =
        std::max(found.generals.rhs.size() + found.kernels.size(), found.loose_rows.size());
    const bool suits =
        static_cast<double>(others) <= policy.other_constraints * static_cast<double>(found.rows());
    arena_.cliques_wait = suits && found.loose_rows.empty();
    return *waits_ = suits;
  }

  std::unique_ptr<Factored> begin(const std::optional<CompactSolution>& start) override {
    factored::Structure structure = std::exchange(*structure_, std::nullopt).value();
    Context& context = arena_.context;
    context.team.engage(structure.rows() > 1000);  // its steps are very short
    context.watch.decide(
        fmt::format("the factored engine goes first: the block is wide, and its constraints {}",
                    trial_ ? "are sparse" : "fix the diagonal"));
    Factored::Limits limits;
    if (trial_ && path_fits()) {
      limits = {static_cast<Index>(arena_.policy.low_rank * std::sqrt(static_cast<double>(structure.rows()))),
                arena_.policy.trial_patience};
    }
    return std::make_unique<Factored>(arena_.presolve, std::move(structure), limits, start, arena_.referee,
                                      context);
  }

  // The search for symmetry may have cut its trial short.
  bool waits_for_more() override { return trial_ && spent_ + step_work_ < most_; }

  SharedStructure structure_;
  bool trial_;
  double step_work_ = 0, most_ = 0;
};

class DualScalingCandidate final : public WideCandidate<DualScaling> {
 public:
  using WideCandidate::WideCandidate;

  // It is of no use before it has finished, so it has no trial.
  Bid bid(double /*rival*/) override { return {.expected = expected_, .spent = spent_, .most = 0}; }

 private:
  bool plan() override {
    if (!arena_.is_wider_than(arena_.policy.threaded_work)) return false;
    const Problem& problem = arena_.presolve.problem();
    const double most = iteration_work(arena_.path_problem()) / arena_.policy.dual_scaling_iterations;
    if (dual::SparseSlack::least_work(problem) > most) return false;
    slack_ = std::make_unique<dual::SparseSlack>(problem);
    const double step = slack_->system_work() + DualScaling::kFactorsPerStep * slack_->factor().factor_work();
    expected_ = arena_.policy.dual_scaling_iterations * arena_.policy.path_iterations * step;
    if (step > most || slack_->bytes() > arena_.context.ledger.spare()) slack_.reset();
    // With no path following behind it, the factored engine's trial would have no end.
    *waits_ = slack_ != nullptr && !path_fits();
    return slack_ != nullptr;
  }

  std::unique_ptr<DualScaling> begin(const std::optional<CompactSolution>& start) override {
    Context& context = arena_.context;
    context.watch.decide("dual scaling goes first: S has a sparse factor, and the constraints are few");
    context.team.engage(slack_->system_work() > arena_.policy.threaded_work);
    return std::make_unique<DualScaling>(arena_.presolve, *slack_, start, arena_.referee, context);
  }

  std::unique_ptr<dual::SparseSlack> slack_;
  double expected_ = kInfinity;
};

// A step changes the problem, so the engines before it hand over first.
class StepCandidate : public Candidate {
 public:
  StepCandidate(Arena& arena, std::vector<Candidate*> engines)
      : arena_(arena), engines_(std::move(engines)) {}

 protected:
  void push(Finding finding) {
    arena_.is_open = false;
    for (Candidate* engine : engines_) engine->eligible();
    arena_.presolve.push(std::move(finding));
  }

  Arena& arena_;

 private:
  std::vector<Candidate*> engines_;
};

// The conversion is made with its search, and path following bids for the converted problem.
class CliqueCandidate final : public StepCandidate {
 public:
  using StepCandidate::StepCandidate;

  bool eligible() override { return arena_.is_open && &arena_.path_problem() != &arena_.presolve.problem(); }
  Bid bid(double /*rival*/) override { return {}; }
  std::optional<Verdict> run(double /*budget*/) override {
    arena_.attempt.taken.cliques =
        iteration_work(arena_.presolve.problem()) < arena_.policy.affordable_iteration;
    push(std::exchange(arena_.cliques, Finding{}).value());
    const linalg::BlockLayout parts = layout_of(arena_.presolve.problem());
    arena_.context.watch.decide(
        fmt::format("chordal conversion pays: {} blocks of order up to {}, and {} constraints", parts.count(),
                    parts.largest_stride(), arena_.presolve.problem().rhs().size()));
    return std::nullopt;
  }
};

// The search holds itself to a few dense products, which is less than a trial may take.
class SymmetryCandidate final : public StepCandidate {
 public:
  using StepCandidate::StepCandidate;

  bool eligible() override {
    const Options& options = arena_.context.options;
    return arena_.is_open && !searched_ && options.presolve && options.symmetry &&
           !arena_.attempt.barred.symmetry && &arena_.path_problem() == &arena_.presolve.problem();
  }
  Bid bid(double /*rival*/) override { return {.hoped = arena_.policy.symmetry_products * product_work()}; }
  std::optional<Verdict> run(double /*budget*/) override {
    searched_ = true;
    arena_.context.team.engage(product_work() > arena_.policy.threaded_work);
    Finding finding = find_symmetry(arena_.presolve.stage(), arena_.context);
    if (!finding.problem) return std::nullopt;
    push(std::move(finding));
    arena_.attempt.taken.symmetry = true;
    return arena_.reduce();
  }

 private:
  [[nodiscard]] double product_work() const { return layout_of(arena_.presolve.problem()).product_work(); }

  bool searched_ = false;
};

// It is only for runs that may factor M.
class NullSpaceCandidate final : public StepCandidate {
 public:
  using StepCandidate::StepCandidate;

  bool eligible() override {
    const Options& options = arena_.context.options;
    const Problem& problem = arena_.presolve.problem();
    return !arena_.dense && !tried_ && options.presolve && options.method == Method::predictor_corrector &&
           (options.newton == Newton::automatic || options.newton == Newton::exact) &&
           !arena_.attempt.barred.null_space && std::ssize(problem.rhs()) > arena_.policy.null_space_rows &&
           std::ranges::any_of(problem.blocks(), is_matrix) && has_small_null_space(problem);
  }
  Bid bid(double /*rival*/) override { return {}; }
  std::optional<Verdict> run(double /*budget*/) override {
    tried_ = true;
    Finding finding = find_null_space(arena_.presolve.stage(), arena_.context);
    if (!finding.problem) return std::nullopt;
    arena_.attempt.taken.null_space =
        iteration_work(arena_.presolve.problem()) < arena_.policy.affordable_iteration;
    push(std::move(finding));
    arena_.is_in_null_space = true;
    return arena_.reduce();
  }

 private:
  bool tried_ = false;
};

}  // namespace

std::vector<std::unique_ptr<Candidate>> wide_candidates(Arena& arena) {
  const auto structure = std::make_shared<std::optional<factored::Structure>>();
  const auto waits = std::make_shared<bool>(false);
  std::vector<std::unique_ptr<Candidate>> list;
  list.push_back(std::make_unique<FactoredCandidate>(arena, waits, structure, false));
  list.push_back(std::make_unique<DualScalingCandidate>(arena, waits));
  list.push_back(std::make_unique<FactoredCandidate>(arena, waits, structure, true));
  const std::vector engines{list[0].get(), list[1].get(), list[2].get()};
  list.push_back(std::make_unique<CliqueCandidate>(arena, engines));
  list.push_back(std::make_unique<SymmetryCandidate>(arena, engines));
  list.push_back(std::make_unique<NullSpaceCandidate>(arena, engines));
  return list;
}

}  // namespace krysdp::core
