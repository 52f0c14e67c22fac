#include "core/presolve/symmetry/classes.hpp"

#include <utility>

namespace krysdp::core::symmetry {

Refinement::Refinement(Label& count, double noise) : count_(count), noise_(noise), first_(count + 1, NAN) {}

// Values are hashed by intervals that are much wider than the noise.
std::size_t Refinement::home(Label from, double value) const {
  const auto interval = static_cast<std::int64_t>(std::floor(value / (64 * noise_)));
  const std::uint64_t key =
      static_cast<std::uint64_t>(interval) * 0x9E3779B97F4A7C15U + static_cast<std::uint32_t>(from);
  return (key * 0xD6E8FEB86659FD93U >> 32) & (table_.size() - 1);
}

void Refinement::insert(const Slot& slot) {
  std::size_t k = home(slot.from, slot.value);
  while (table_[k].to != 0) k = (k + 1) & (table_.size() - 1);
  table_[k] = slot;
}

Label Refinement::part_of(Label from, double value) {
  for (const double end : {value - noise_, value + noise_}) {
    for (std::size_t k = home(from, end); table_[k].to != 0; k = (k + 1) & (table_.size() - 1)) {
      if (table_[k].from == from && std::abs(table_[k].value - value) <= noise_) return table_[k].to;
    }
  }
  if (2 * ++used_ > table_.size()) {
    for (const Slot& slot : std::exchange(table_, std::vector<Slot>(4 * table_.size()))) {
      if (slot.to != 0) insert(slot);
    }
  }
  insert({value, from, ++count_});
  return count_;
}

}  // namespace krysdp::core::symmetry
