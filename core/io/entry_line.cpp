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
      const std::complex<double> value = scanner.complex_number("each field of an entry");
      imaginary = numbers[2] <= numbers[3] ? value.imag() : -value.imag();
      numbers.push_back(value.real());
    } else {
      numbers.push_back(scanner.number("each field of an entry"));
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
    const std::optional<std::int64_t> value = whole(numbers[k]);
    if (!value) throw InvalidData(InvalidData::Cause::index, fmt::format("{} is not an index", numbers[k]));
    return *value;
  };
  const Entry entry =
      checked_entry(blocks, last_matrix, index(0), index(1), index(2), index(3), numbers[4], 1);
  if (imaginary != 0) check_imaginary(blocks[entry.block], entry, imaginary);
  return entry;
}

}  // namespace krysdp::core
