#include "core/newton/gram_source.hpp"

#include <utility>

#include "core/judge/model.hpp"

namespace krysdp::core {

void GramSource::analyse() {
  if (std::exchange(analysed_, true)) return;
  const Watch::Scope scope(context_.watch, Phase::planning);
  context_.watch.poll();
  if (cost_.bytes > context_.ledger.spare()) {
    cost_.setup = kInfinity;
    return;
  }
  lease_.hold(std::min(cost_.bytes, 16 * static_cast<double>(a_.by_constraint().nonzeros())),
              "the analysis of the constraints");
  unused_ = std::make_unique<krylov::Gram>(a_);
  cost_ = unused_->cost();
}

std::unique_ptr<krylov::Gram> GramSource::take() {
  lease_.hold(0, "nothing");
  return unused_ ? std::move(unused_) : std::make_unique<krylov::Gram>(a_);
}

}  // namespace krysdp::core
