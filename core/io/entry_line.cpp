#include "core/io/entry_line.hpp"

#include <fmt/format.h>

#include "core/problem/hermitian.hpp"
#include "core/problem/validation.hpp"
#include "krysdp/errors.hpp"

namespace krysdp::core {
namespace {

constexpr std::size_t kFields = 5;

}  // namespace

void NumberLine::read(Scanner& scanner) {
  line = scanner.line();
  numbers.clear();
  imaginary = 0;
  do {
    if (numbers.size() == kFields - 1) {
      const auto [real, rest] = scanner.complex_datum("each field of an entry");
      imaginary = rest.negated(numbers[2].rounded() > numbers[3].rounded());
      numbers.push_back(real);
    } else {
      numbers.push_back(scanner.datum("each field of an entry"));
    }
  } while (scanner.continues_line() && numbers.size() <= kFields);
}

Entry NumberLine::as_entry(const std::vector<BlockShape>& blocks, std::int64_t last_matrix) const {
  if (numbers.size() != kFields) {
    throw InvalidData(
        InvalidData::Cause::size,
        fmt::format("an entry has five numbers (matrix, block, row, column, value), and this line has {}",
                    numbers.size() > kFields ? "more" : std::to_string(numbers.size())));
  }
  const auto index = [&](std::size_t k) {
    const std::optional<std::int64_t> value = whole(numbers[k].rounded());
    if (!value)
      throw InvalidData(InvalidData::Cause::index, fmt::format("{} is not an index", numbers[k].rounded()));
    return *value;
  };
  const Entry entry =
      checked_entry(blocks, last_matrix, index(0), index(1), index(2), index(3), numbers[4].rounded(), 1);
  if (!imaginary.is_zero()) check_imaginary(blocks[entry.block], entry, imaginary.rounded());
  return entry;
}

}  // namespace krysdp::core
