#include "core/io/domains.hpp"

#include <algorithm>
#include <numeric>

namespace krysdp::core {

BlockShape Domain::shape() const {
  constexpr std::array kKinds{BlockKind::free,         BlockKind::free,
                              BlockKind::diagonal,     BlockKind::diagonal,
                              BlockKind::second_order, BlockKind::rotated_second_order,
                              BlockKind::semidefinite, BlockKind::semidefinite,
                              BlockKind::exponential,  BlockKind::dual_exponential,
                              BlockKind::power,        BlockKind::dual_power};
  return {kKinds.at(static_cast<std::size_t>(kind)), order, exponent};
}

void Domains::add(DomainKind kind, std::int32_t order, double exponent) {
  if (order == 0) return;
  (kind == DomainKind::matrix ? matrices_ : scalars_).push_back(static_cast<std::int32_t>(all_.size()));
  all_.push_back({kind, order, exponent});
  if (kind != DomainKind::matrix)
    scalar_ends_.push_back(scalar_count() + coordinate_count(all_.back().shape()));
}

Position Domains::scalar(Index number) const {
  const auto end = std::ranges::upper_bound(scalar_ends_, number);
  const std::int32_t domain = scalars_[end - scalar_ends_.begin()];
  const auto within = static_cast<std::int32_t>(number - (end == scalar_ends_.begin() ? 0 : end[-1]));
  if (all_[domain].kind != DomainKind::packed_matrix) return {domain, within, within};
  const BlockShape shape = all_[domain].shape();
  std::int32_t column = 0;
  for (std::int32_t beyond = shape.order; column + 1 < beyond;) {
    const std::int32_t middle = std::midpoint(column, beyond);
    (coordinate_index(shape, middle, middle) <= within ? column : beyond) = middle;
  }
  return {domain, static_cast<std::int32_t>(column + within - coordinate_index(shape, column, column)),
          column};
}

double Domains::flat_size() const {
  auto total = static_cast<double>(scalar_count());
  for (const std::int32_t domain : matrices_) total += static_cast<double>(stored_size(all_[domain].shape()));
  return total;
}

double Domains::coordinates_except(DomainKind kind) const {
  double total = 0;
  for (const Domain& domain : all_)
    total += domain.kind != kind ? static_cast<double>(coordinate_count(domain.shape())) : 0;
  return total;
}

Domains Domains::dual() const {
  Domains result = *this;
  for (Domain& domain : result.all_) {
    for (const auto& [one, other] : {std::pair(DomainKind::free, DomainKind::zero),
                                     {DomainKind::exponential, DomainKind::dual_exponential},
                                     {DomainKind::power, DomainKind::dual_power}})
      domain.kind = domain.kind == one ? other : domain.kind == other ? one : domain.kind;
  }
  return result;
}

}  // namespace krysdp::core
