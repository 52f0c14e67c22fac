// Solutions in a file's own variables: as two vectors, as SeDuMi's x and y, and as lines of text
//
//     VAR j value      PSDVAR j row column value      CON i value      PSDCON i row column value
#include <fmt/compile.h>

#include <array>
#include <cmath>

#include "core/base/memory.hpp"
#include "core/io/formats.hpp"
#include "core/io/mat_file.hpp"
#include "core/io/output_file.hpp"
#include "core/io/sedumi.hpp"
#include "core/problem/validation.hpp"
#include "krysdp/errors.hpp"

namespace krysdp {
namespace core {
namespace {

constexpr std::array kHalves{Half::variables, Half::multipliers};
constexpr std::array<std::string_view, 4> kSolutionWords{"VAR", "PSDVAR", "CON", "PSDCON"};

// Calls visit(number of the scalar or the matrix, place, whether it is in a matrix), in the flat order.
template <class Visit>
void for_flat(const Domains& domains, const Visit& visit) {
  for (Index k = 0; k < domains.scalar_count(); ++k) visit(k, domains.scalar(k), false);
  for (Index k = 0; k < std::ssize(domains.matrices()); ++k) {
    const std::int32_t d = domains.matrices()[k];
    for (std::int32_t j = 0; j < domains.all()[d].order; ++j) {
      for (std::int32_t i = 0; i < domains.all()[d].order; ++i) visit(k, Position{d, i, j}, true);
    }
  }
}

Position in_lower(Position place) {
  return {place.block, std::max(place.row, place.column), std::min(place.row, place.column)};
}

// The numbers of a point that is being read: for each domain, its distinct ones. NaN until they are given.
class GivenValues {
 public:
  GivenValues(const Problem& problem, const ReadOptions& options)
      : origin(Origin::of(problem)), problem_(problem) {
    const double numbers =
        origin.domains(Half::variables).flat_size() + origin.domains(Half::multipliers).flat_size();
    require_memory(solution_bytes(problem) + 48 * numbers, memory_allowed(options.memory_limit),
                   "the solution");
    for (const Half half : kHalves) {
      for (const Domain& domain : origin.domains(half).all())
        values_.at(static_cast<int>(half)).emplace_back(coordinate_count(domain.shape()), NAN);
    }
  }

  double& at(Half half, Position place) {
    const BlockShape shape = origin.domains(half).all()[place.block].shape();
    return values_.at(static_cast<int>(half))[place.block][coordinate_index(shape, place.column, place.row)];
  }

  CompactSolution point(const std::string& name) {
    CompactSolution result = origin.point(problem_, [&](Half half, Position place) {
      return std::isnan(at(half, place)) ? 0 : at(half, place);
    });
    try {
      check_fits(problem_, result);
    } catch (const InvalidData& error) {
      throw ReadError(name + ": " + error.what());
    }
    return result;
  }

  const Origin origin;

 private:
  const Problem& problem_;
  std::array<std::vector<Vector>, 2> values_;
};

}  // namespace

double count_of_variables(const Problem& problem, Half half) {
  const Origin origin = Origin::of(problem);
  return origin.complex ? static_cast<double>(origin.complex->size(half)) : origin.domains(half).flat_size();
}

void for_file_variables(const Problem& problem, const CompactSolution& point, Half half,
                        const std::function<void(Index, std::complex<double>)>& visit) {
  const Origin origin = Origin::of(problem);
  if (!origin.complex) {
    Index k = 0;
    return for_flat(origin.domains(half), [&](Index /*number*/, Position place, bool in_matrix) {
      visit(k++, (in_matrix ? 1 : place.weight()) * origin.value(problem, point, half, in_lower(place)));
    });
  }
  for (Index k = 0; k < origin.complex->size(half); ++k) {
    const SedumiLayout::Terms terms = origin.complex->terms(half, k);
    std::complex<double> sum;
    for (const auto& [place, factor] : terms.all()) sum += factor * origin.value(problem, point, half, place);
    visit(k, sum);
  }
}

void require_room_for_variables(const Problem& problem) {
  const Origin origin = Origin::of(problem);
  require_memory(sizeof(double) * (origin.domains(Half::variables).flat_size() +
                                   origin.domains(Half::multipliers).flat_size()),
                 memory_allowed(std::nullopt), "the solution with whole matrices");
}

bool is_cbf_solution(const Scanner& scanner) {
  return std::ranges::count(kSolutionWords, scanner.word()) > 0;
}

void write_cbf_solution(const std::string& path, const Problem& problem, const CompactSolution& point) {
  const Origin origin = Origin::of(problem);
  OutputFile file(path);
  for (const Half half : kHalves) {
    for_flat(origin.domains(half), [&](Index number, Position place, bool in_matrix) {
      if (place.row < place.column) return;
      const std::string_view word = kSolutionWords.at(2 * static_cast<int>(half) + (in_matrix ? 1 : 0));
      const double value = origin.value(problem, point, half, place);
      file.write(in_matrix ? fmt::format(FMT_COMPILE("{} {} {} {} {}\n"), word, number, place.row,
                                         place.column, value)
                           : fmt::format(FMT_COMPILE("{} {} {}\n"), word, number, place.weight() * value));
    });
  }
  file.commit();
}

CompactSolution read_cbf_solution(Scanner& scanner, const Problem& problem, const ReadOptions& options) {
  GivenValues given(problem, options);
  while (!scanner.at_end()) {
    const std::int64_t line = scanner.line();
    const auto word = std::ranges::find(kSolutionWords, scanner.take_word()) - kSolutionWords.begin();
    if (word == std::ssize(kSolutionWords))
      scanner.fail(line, "a line must begin with VAR, PSDVAR, CON or PSDCON");
    const auto index = [&](Index count) {
      const Index value = scanner.integer("an index");
      if (value < 0 || value >= count)
        scanner.fail(line, fmt::format("the index {} is not among the {} that there are", value, count));
      return static_cast<std::int32_t>(value);
    };
    const Half half = kHalves.at(word / 2);
    const Domains& domains = given.origin.domains(half);
    Position place = word % 2 == 0
                         ? domains.scalar(index(domains.scalar_count()))
                         : Position{domains.matrices()[index(std::ssize(domains.matrices()))], 0, 0};
    const double weight = place.weight();
    if (word % 2 == 1)
      place = in_lower(
          {place.block, index(domains.all()[place.block].order), index(domains.all()[place.block].order)});
    if (!scanner.continues_line()) scanner.fail(line, "this line has too few fields");
    if (!std::isnan(std::exchange(given.at(half, place), scanner.number("a value") / weight)))
      scanner.fail(line, "this entry, or its mirror image, is given twice");
    if (scanner.continues_line()) scanner.fail(line, "this line has too many fields");
  }
  return given.point(scanner.name());
}

void write_mat_solution(const std::string& path, const Problem& problem, const CompactSolution& point) {
  const Origin* origin = ProblemAccess::origin(problem);
  if (origin == nullptr || !origin->complex) {
    const FileVariables variables = file_variables(problem, point);
    return write_mat(path, {{"x", {variables.x}}, {"y", {variables.y}}});
  }
  const ComplexFileVariables variables = complex_file_variables(problem, point);
  std::array<Vector, 4> parts;
  for (const std::size_t k : {0, 2}) {
    for (const std::complex<double> value : k == 0 ? variables.x : variables.y) {
      parts.at(k).push_back(value.real());
      parts.at(k + 1).push_back(value.imag());
    }
  }
  write_mat(path, {{"x", {parts[0], parts[1]}}, {"y", {parts[2], parts[3]}}});
}

CompactSolution read_mat_solution(ByteSource& source, const Problem& problem, const ReadOptions& options) {
  GivenValues given(problem, options);
  const MatFile file(source, {"x", "y"}, memory_allowed(options.memory_limit));
  for (const Half half : kHalves) {
    const std::string name = half == Half::variables ? "x" : "y";
    const Domains& domains = given.origin.domains(half);
    const std::optional<ComplexArray> array = file.array(name);
    const SedumiLayout* complex = given.origin.complex.get();
    const double size = complex != nullptr ? static_cast<double>(complex->size(half)) : domains.flat_size();
    if (!array || static_cast<double>(array->size()) != size)
      file.fail(fmt::format("the problem needs a vector {} of {} numbers", name, size));
    Vector flat(array->size());
    for (const auto& [row, column, value] : array->nonzeros) {
      flat[row + column * array->rows] = value.real();
      if (complex == nullptr && value.imag() != 0) file.fail(name + " is complex, and the problem is real");
      if (complex == nullptr) continue;
      const SedumiLayout::Terms terms = complex->terms(half, row + column * array->rows);
      for (const auto& [place, factor] : terms.all())
        given.at(half, place) = (std::conj(factor) * value).real() / (terms.count == 4 ? 2 : 1);
    }
    if (complex != nullptr) continue;
    const double* next = flat.data();
    for_flat(domains, [&](Index /*number*/, Position place, bool in_matrix) {
      double& value = given.at(half, in_lower(place));
      value = std::isnan(value) ? *next / (in_matrix ? 1 : place.weight()) : value / 2 + *next / 2;
      ++next;
    });
  }
  return given.point(source.name());
}

}  // namespace core

FileVariables file_variables(const Problem& problem, const CompactSolution& solution) {
  using namespace core;
  check_fits(problem, solution);
  require_room_for_variables(problem);
  const Origin origin = Origin::of(problem);
  FileVariables result;
  for (const Half half : kHalves) {
    Vector& flat = half == Half::variables ? result.x : result.y;
    flat.reserve(static_cast<std::size_t>(origin.domains(half).flat_size()));
    for_flat(origin.domains(half), [&](Index /*number*/, Position place, bool in_matrix) {
      flat.push_back((in_matrix ? 1 : place.weight()) *
                     origin.value(problem, solution, half, in_lower(place)));
    });
  }
  return result;
}

ComplexFileVariables complex_file_variables(const Problem& problem, const CompactSolution& solution) {
  using namespace core;
  check_fits(problem, solution);
  require_room_for_variables(problem);
  ComplexFileVariables result;
  for (const Half half : kHalves) {
    auto& flat = half == Half::variables ? result.x : result.y;
    flat.resize(static_cast<std::size_t>(count_of_variables(problem, half)));
    for_file_variables(problem, solution, half,
                       [&](Index k, std::complex<double> value) { flat[k] = value; });
  }
  return result;
}

}  // namespace krysdp
