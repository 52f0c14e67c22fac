// Reads the Conic Benchmark Format, versions 1 to 4 (Friberg 2014). Memory grows only with what has been
// read.
#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <limits>
#include <map>
#include <set>

#include "core/base/memory.hpp"
#include "core/io/formats.hpp"
#include "core/io/origin.hpp"
#include "krysdp/errors.hpp"

namespace krysdp::core {
namespace {

constexpr std::int64_t kLargestCount = std::numeric_limits<std::int32_t>::max();

// What the indices of a line of coordinates name, on either side of a coefficient.
enum class Named { none, scalar, matrix };

struct Section {
  Named constraint, variable;
};

const std::map<std::string_view, Section>& coordinate_sections() {
  static const std::map<std::string_view, Section> sections{
      {"OBJFCOORD", {Named::none, Named::matrix}}, {"OBJACOORD", {Named::none, Named::scalar}},
      {"FCOORD", {Named::scalar, Named::matrix}},  {"ACOORD", {Named::scalar, Named::scalar}},
      {"BCOORD", {Named::scalar, Named::none}},    {"HCOORD", {Named::matrix, Named::scalar}},
      {"DCOORD", {Named::matrix, Named::none}}};
  return sections;
}

class CbfReader {
 public:
  CbfReader(Scanner& scanner, const ReadOptions& options, ExactData* exact)
      : scanner_(scanner), options_(options), exact_(exact), memory_(memory_allowed(options.memory_limit)) {}

  Problem read() {
    std::set<std::string> seen;
    while (!scanner_.at_end()) {
      line_ = scanner_.line();
      const std::string keyword = scanner_.take_word();
      if (seen.empty() && keyword != "VER") fail("a CBF file must begin with VER");
      if (keyword == "CHANGE") {
        warn("only the first problem is read: what follows CHANGE is ignored");
        break;
      }
      if (!seen.insert(keyword).second) fail(keyword + " is given twice");
      read_section(keyword);
    }
    if (!seen.contains("OBJSENSE")) fail("the file ends without an OBJSENSE");
    settle_duplicates();
    try {
      return Origin::convert(std::move(model_), true, memory_ - taken_, exact_);
    } catch (const InvalidData& error) {
      throw ReadError(scanner_.name() + ": " + error.what());
    }
  }

 private:
  [[noreturn]] void fail(std::string_view cause) const { scanner_.fail(line_, cause); }
  void warn(std::string_view text) const {
    if (options_.on_warning)
      options_.on_warning(fmt::format("{}, line {}: {}", scanner_.name(), line_, text));
  }

  void take_memory() {
    constexpr double kPerItem = 200;  // its copies here and in the Problem, while their arrays grow
    taken_ += exact_ != nullptr ? 3 * kPerItem : kPerItem;
    if (taken_ > memory_) require_memory(taken_, memory_, "the part of " + scanner_.name() + " read so far");
  }

  // The fields of an item share one line, and nothing else does.
  void begin_line() {
    if (scanner_.continues_line()) fail("this line has too many fields");
    line_ = scanner_.line();
  }
  void stay_on_line(std::string_view what) const {
    if (!scanner_.at_end() && scanner_.line() != line_)
      fail(fmt::format("the line ends where {} should be", what));
  }
  Datum number() {
    stay_on_line("a coefficient");
    return scanner_.datum("a coefficient");
  }
  std::int64_t integer(std::string_view what, std::int64_t least, std::int64_t most) {
    stay_on_line(what);
    const std::int64_t value = scanner_.integer(what);
    if (most < least) fail(fmt::format("{} is given, but there are none", what));
    if (value < least || value > most)
      fail(fmt::format("{} must be from {} to {}, not {}", what, least, most, value));
    return value;
  }
  template <class Read>
  void for_lines(std::int64_t count, const Read& read) {
    for (; count > 0; --count) {
      begin_line();
      read();
      take_memory();
    }
  }
  template <class Read>
  void for_counted_lines(const Read& read) {
    for_lines(integer("the number of lines", 0, std::numeric_limits<std::int64_t>::max()), read);
  }

  void read_section(const std::string& keyword) {
    const std::int64_t own_line = line_;
    if (std::isdigit(static_cast<unsigned char>(keyword[0])) != 0)
      fail("this is no keyword: the count above it may be too small");
    begin_line();
    if (const auto section = coordinate_sections().find(keyword); section != coordinate_sections().end()) {
      for_counted_lines([&] { read_coefficient(section->second); });
    } else if (keyword == "OBJBCOORD") {
      read_coefficient({Named::none, Named::none});
    } else if (keyword == "VER") {
      integer("the version", 1, 4);
    } else if (keyword == "OBJSENSE") {
      const std::string sense = scanner_.take_word();
      if (sense != "MIN" && sense != "MAX") fail("OBJSENSE must be MIN or MAX, not " + in_quotes(sense));
      model_.sign = sense == "MIN" ? 1 : -1;
    } else if (keyword == "VAR" || keyword == "CON") {
      read_scalars(keyword == "VAR" ? model_.variables : model_.constraints);
    } else if (keyword == "PSDVAR" || keyword == "PSDCON") {
      Domains& domains = keyword == "PSDVAR" ? model_.variables : model_.constraints;
      for_counted_lines([&] {
        domains.add(DomainKind::matrix, static_cast<std::int32_t>(integer("an order", 1, kLargestCount)));
      });
    } else if (keyword == "POWCONES" || keyword == "POW*CONES") {
      read_exponents(exponents_.at(keyword == "POWCONES" ? 0 : 1));
    } else if (keyword == "INT") {
      if (scanner_.peek_number() > 0) warn("the INT section is ignored: integrality is not enforced");
      for_counted_lines([&] { integer("the index of a variable", 0, model_.variables.scalar_count() - 1); });
    } else {
      scanner_.fail(own_line, in_quotes(keyword) + " is no keyword");
    }
    if (scanner_.continues_line()) fail("this line has too many fields");
  }

  // A cone with other than two weights gets the exponent zero, and is refused where it is used.
  void read_exponents(Vector& exponents) {
    const std::int64_t count = integer("the number of power cones", 0, kLargestCount);
    std::int64_t left = integer("the number of their weights", 0, kLargestCount);
    for_lines(count, [&] {
      Vector weights;
      for_lines(integer("the number of weights", 1, left), [&] {
        if (weights.emplace_back(number().rounded()) <= 0)
          fail("the weights of a power cone must be positive");
      });
      left -= std::ssize(weights);
      exponents.push_back(weights.size() == 2 ? 1 / (1 + weights[1] / weights[0]) : 0);
    });
    if (left != 0) fail("the power cones have fewer weights than their header declares");
  }

  // The name is @k:POW or @k:POW*.
  Domain power_cone_named(const std::string& name) {
    const bool dual = name.ends_with('*');
    const Vector& exponents = exponents_.at(dual ? 1 : 0);
    std::size_t k = 0;
    const auto [end, error] = std::from_chars(name.data() + 1, name.data() + name.size(), k);
    if (error != std::errc{} || std::string_view(end) != (dual ? ":POW*" : ":POW") || k >= exponents.size())
      fail(in_quotes(name) + " names no cone of POWCONES or POW*CONES");
    if (!(exponents[k] > 0 && exponents[k] < 1))
      fail("a power cone must have two weights of like size, and three scalars");
    return {dual ? DomainKind::dual_power : DomainKind::power, 3, exponents[k]};
  }

  Domain read_cone_name() {
    static const std::map<std::string_view, DomainKind> kinds{{"F", DomainKind::free},
                                                              {"L=", DomainKind::zero},
                                                              {"L+", DomainKind::nonnegative},
                                                              {"L-", DomainKind::nonpositive},
                                                              {"Q", DomainKind::second_order},
                                                              {"QR", DomainKind::rotated},
                                                              {"SVECPSD", DomainKind::packed_matrix},
                                                              {"EXP", DomainKind::exponential},
                                                              {"EXP*", DomainKind::dual_exponential}};
    if (scanner_.at_end()) fail("the file ends where a cone should be");
    std::string name = scanner_.take_word();
    if (scanner_.continues_line() && scanner_.word() == "=") name += scanner_.take_word();
    if (const auto found = kinds.find(name); found != kinds.end()) return {found->second, 0};
    if (name.starts_with('@')) return power_cone_named(name);
    fail("the cone " + in_quotes(name) +
         " is not supported: there are F, L=, L+, L-, Q, QR, SVECPSD, EXP, EXP*, POW and POW*");
  }

  void read_scalars(Domains& domains) {
    const std::int64_t total = integer("the number of scalars", 0, kLargestCount);
    for_lines(integer("the number of cones", 0, kLargestCount), [&] {
      const auto [kind, none, exponent] = read_cone_name();
      const std::int64_t size =
          integer("the size of this cone", kind == DomainKind::rotated ? 2 : 0, kLargestCount);
      if (kind >= DomainKind::exponential && size != 3)
        fail(fmt::format("an exponential or power cone must have three scalars, not {}", size));
      const std::int64_t side = std::llround(std::sqrt(2 * static_cast<double>(size) + 0.25) - 0.5);
      if (kind == DomainKind::packed_matrix && side * (side + 1) / 2 != size)
        fail(fmt::format("no matrix has a triangle of {} entries", size));
      domains.add(kind, static_cast<std::int32_t>(kind == DomainKind::packed_matrix ? side : size), exponent);
    });
    if (domains.scalar_count() != total)
      fail(fmt::format("the cones hold {} scalars, and their header declares {}", domains.scalar_count(),
                       total));
  }

  Position read_index(Named named, const Domains& domains, std::string_view what) {
    if (named == Named::none) return ConicModel::kNone;
    if (named == Named::scalar) return domains.scalar(integer(what, 0, domains.scalar_count() - 1));
    return {domains.matrices()[integer(what, 0, std::ssize(domains.matrices()) - 1)], 0, 0};
  }

  void read_coefficient(Section section) {
    Position constraint = read_index(section.constraint, model_.constraints, "the index of a constraint");
    Position variable = read_index(section.variable, model_.variables, "the index of a variable");
    // A scalar of SVECPSD is √2 times an entry off the diagonal.
    const int roots =
        (constraint.row != constraint.column ? 1 : 0) + (variable.row != variable.column ? 1 : 0);
    if (section.constraint == Named::matrix || section.variable == Named::matrix) {
      const bool in_variable = section.variable == Named::matrix;
      Position& place = in_variable ? variable : constraint;
      const std::int32_t last =
          (in_variable ? model_.variables : model_.constraints).all()[place.block].order - 1;
      place.row = static_cast<std::int32_t>(integer("the row", 0, last));
      place.column = static_cast<std::int32_t>(integer("the column", 0, last));
      if (place.row < place.column) std::swap(place.row, place.column);
    }
    items_.push_back({{constraint, variable, number().times_roots_of_two(-roots)}, line_});
  }

  void settle_duplicates() {
    const auto place = [](const Item& item) {
      const auto& [c, v, value] = item.coefficient;
      return std::tuple(c.block, c.column, c.row, v.block, v.column, v.row);
    };
    std::ranges::stable_sort(items_, {}, place);
    for (std::size_t k = 0; k < items_.size(); ++k) {
      if (k > 0 && place(items_[k - 1]) == place(items_[k])) {
        if (options_.duplicates == Duplicates::refuse) {
          scanner_.fail(items_[k].line,
                        fmt::format("this coefficient, or its mirror image, is already on line {}; "
                                    "--duplicates sum adds them and --duplicates last keeps the last",
                                    items_[k - 1].line));
        }
        if (options_.duplicates == Duplicates::last) model_.coefficients.pop_back();
      }
      model_.coefficients.push_back(items_[k].coefficient);
    }
    items_ = {};
  }

  struct Item {
    ConicModel::Coefficient coefficient;
    std::int64_t line;
  };

  Scanner& scanner_;
  const ReadOptions& options_;
  ExactData* exact_;
  double memory_, taken_ = 0;
  std::int64_t line_ = 0;
  ConicModel model_;
  std::array<Vector, 2> exponents_;  // of the power cones, and of their duals
  std::vector<Item> items_;
};

}  // namespace

bool is_cbf(const Scanner& scanner) {
  const std::string& word = scanner.word();
  return word == "VER" || word == "OBJSENSE" || word == "VAR" || word == "PSDVAR" || word == "POWCONES";
}

Problem read_cbf(Scanner& scanner, const ReadOptions& options, ExactData* exact) {
  return CbfReader(scanner, options, exact).read();
}

}  // namespace krysdp::core
