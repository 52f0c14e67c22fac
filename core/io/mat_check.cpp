#include "core/io/mat_check.hpp"

#include <zlib.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <new>
#include <vector>

#include "core/base/memory.hpp"

namespace krysdp::core {
namespace {

struct Damage {
  const char* cause;
};

class MatFrame {
 public:
  MatFrame(bool big_endian, const std::vector<std::string>& names, double memory)
      : big_endian_(big_endian), names_(names), memory_(memory) {}

  /// The variables that lack an end mark, and what they hold.
  std::vector<std::pair<std::string_view, std::string>> unfinished;

  void check_variables(std::string_view bytes) {
    while (!bytes.empty()) {
      const char* start = bytes.data();
      const Element element = take(bytes);
      if (element.type == kMatrix && is_wanted(element.data)) check_matrix(element.data, 0);
      if (element.type != kCompressed) continue;
      bool ended = false;
      const std::string plain = inflated(element.data, ended);
      if (!ended) unfinished.emplace_back(std::string_view(start, bytes.data()), plain);
      std::string_view inside = plain;
      if (word(inside, 0) == kMatrix && is_wanted(inside.substr(std::min<std::size_t>(8, inside.size()))))
        check_matrix(take(inside).data, 0);
    }
  }

 private:
  static constexpr std::uint32_t kMatrix = 14, kCompressed = 15;

  struct Element {
    std::uint32_t type;
    std::string_view data;
  };

  [[nodiscard]] std::uint32_t word(std::string_view bytes, std::size_t index) const {
    if (bytes.size() < 4 * (index + 1)) throw Damage{"it is cut short"};
    std::uint32_t value = 0;
    for (std::size_t k = 0; k < 4; ++k)
      value = value << 8 | static_cast<unsigned char>(bytes[4 * index + (big_endian_ ? k : 3 - k)]);
    return value;
  }

  // Up to four bytes of data can share a word with their type.
  Element take(std::string_view& bytes) const {
    const std::uint32_t tag = word(bytes, 0);
    const std::size_t start = tag >> 16 != 0 ? 4 : 8;
    const std::size_t length = start == 4 ? tag >> 16 : word(bytes, 1);
    if (start + length > bytes.size() || (start == 4 && length > 4))
      throw Damage{"it is cut short, or a length is wrong"};
    const Element element{tag & 0xFFFF, bytes.substr(start, length)};
    bytes.remove_prefix(
        std::min(bytes.size(), element.type == kCompressed ? start + length : (start + length + 7) / 8 * 8));
    return element;
  }

  // Of the others, libmatio reads only the head, but for cells and structures.
  [[nodiscard]] bool is_wanted(std::string_view bytes) const {
    constexpr std::uint32_t kFirstPlain = 4;
    if (bytes.empty()) return false;
    const std::uint32_t kind = word(take(bytes).data, 0) & 0xFF;
    if (kind < kFirstPlain || kind > 15) return true;
    take(bytes);
    return std::ranges::count(names_, take(bytes).data) > 0;
  }

  void check_matrix(std::string_view bytes, int depth) const {
    constexpr int kDeepest = 64;
    constexpr std::uint32_t kCell = 1, kStruct = 2, kSparse = 5, kDouble = 6, kLastNumeric = 15,
                            kComplex = 0x800;
    constexpr std::array<std::size_t, 14> kWidths{0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};
    if (bytes.empty()) return;
    if (depth > kDeepest) throw Damage{"its arrays are nested too deeply"};
    const std::uint32_t flags = word(take(bytes).data, 0);
    const std::uint32_t kind = flags & 0xFF;
    if (kind > kLastNumeric) return;  // an object, which is never read
    const std::string_view sizes = take(bytes).data;
    double count = 1;
    for (std::size_t k = 0; k < sizes.size() / 4; ++k) count *= word(sizes, k);
    take(bytes);  // the name
    std::vector<Element> parts;
    while (!bytes.empty()) parts.push_back(take(bytes));
    double matrices = 0;
    for (const Element& part : parts) {
      if (part.type == kMatrix) check_matrix(part.data, depth + 1);
      matrices += part.type == kMatrix ? 1 : 0;
    }
    const auto numbers = [&](std::size_t k) {
      const std::size_t width =
          k < parts.size() && parts[k].type < kWidths.size() ? kWidths[parts[k].type] : 0;
      return width > 0 ? parts[k].data.size() / width : 0;
    };
    bool fits = sizes.size() >= 8;
    if (kind >= kDouble)
      fits &=
          static_cast<double>(numbers(0)) == count && ((flags & kComplex) == 0 || numbers(1) == numbers(0));
    if (kind == kSparse) fits &= numbers(1) > word(sizes, 1);
    if (kind == kCell) fits &= matrices == count;
    if (kind == kStruct) {
      fits &= parts.size() >= 2 && word(parts[0].data, 0) > 0 &&
              matrices * word(parts[0].data, 0) == count * static_cast<double>(parts[1].data.size());
    }
    if (!fits) throw Damage{"an array does not hold what its dimensions say"};
  }

  std::string inflated(std::string_view bytes, bool& ended) {
    constexpr double kPerByte = 6;  // as it grows here, and in libmatio's arrays
    z_stream stream{};
    if (inflateInit(&stream) != Z_OK) throw std::bad_alloc();
    const std::unique_ptr<z_stream, int (*)(z_streamp)> end(&stream, inflateEnd);
    stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
    stream.avail_in = static_cast<uInt>(bytes.size());
    std::string result;
    std::vector<char> buffer(1 << 16);
    for (int status = Z_OK; status != Z_STREAM_END;) {
      stream.next_out = reinterpret_cast<Bytef*>(buffer.data());
      stream.avail_out = static_cast<uInt>(buffer.size());
      status = inflate(&stream, Z_NO_FLUSH);
      // Some writers leave out the end mark. A variable that is cut short shows by its length.
      if (status == Z_BUF_ERROR && stream.avail_in == 0) break;
      if (status != Z_OK && status != Z_STREAM_END) throw Damage{"a compressed variable cannot be unpacked"};
      ended = status == Z_STREAM_END;
      result.append(buffer.data(), buffer.size() - stream.avail_out);
      require_memory(kPerByte * static_cast<double>(result.size()), memory_, "a variable of the MAT file");
    }
    return result;
  }

  bool big_endian_;
  const std::vector<std::string>& names_;
  double memory_;
};

}  // namespace

std::string damage_in_mat5(std::string& file, const std::vector<std::string>& names, double memory) {
  constexpr std::size_t kHeader = 128;
  try {
    MatFrame frame(file[kHeader - 2] == 'M', names, memory);
    frame.check_variables(std::string_view(file).substr(kHeader));
    const char* first = file.data();
    for (auto variable = frame.unfinished.rbegin(); variable != frame.unfinished.rend(); ++variable)
      file.replace(variable->first.data() - first, variable->first.size(), variable->second);
    return "";
  } catch (const Damage& damage) {
    return damage.cause;
  }
}

}  // namespace krysdp::core
