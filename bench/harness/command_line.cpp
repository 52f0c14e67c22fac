#include "bench/harness/command_line.hpp"

#include <fmt/format.h>

#include <array>
#include <boost/program_options.hpp>
#include <csignal>
#include <filesystem>
#include <iostream>
#include <sstream>

namespace krysdp::bench {
namespace {

std::atomic<bool> interrupt_flag = false;

template <class Enum>
Enum parse(const std::string& name, Enum last, const char* what) {
  std::string known;
  for (int k = 0; k <= static_cast<int>(last); ++k) {
    const auto value = static_cast<Enum>(k);
    if (to_string(value) == name) return value;
    known += fmt::format("{}{}", k > 0 ? ", " : "", to_string(value));
  }
  throw UsageError(fmt::format("there is no {} '{}': choose from {}", what, name, known));
}

}  // namespace

int exit_code(Status status) {
  constexpr std::array kCodes{0, 1, 2, 3, 4, 7, 8, 10, 10, 11};  // in the order of Status
  return kCodes.at(static_cast<std::size_t>(status));
}

int report_failures(const char* program, const std::function<int()>& work) {
  const auto complain = [program](const std::exception& error, int code) {
    std::cerr << program << ": " << error.what() << (code == kExitUsage ? " (see --help)\n" : "\n");
    return code;
  };
  try {
    return work();
  } catch (const UsageError& error) {
    return complain(error, kExitUsage);
  } catch (const InvalidOptions& error) {
    return complain(error, kExitUsage);
  } catch (const ReadError& error) {
    return complain(error, kExitProblem);
  } catch (const WriteError& error) {
    return complain(error, kExitOutput);
  } catch (const std::filesystem::filesystem_error& error) {
    return complain(error, kExitOutput);
  } catch (const OutOfMemory& error) {
    return complain(error, kExitMemory);
  } catch (const std::bad_alloc&) {
    return complain(OutOfMemory("not enough memory"), kExitMemory);
  } catch (const std::exception& error) {
    return complain(error, exit_code(Status::numerical_failure));
  }
}

void catch_interrupts() {
  for (const int number : {SIGINT, SIGTERM}) std::signal(number, [](int) { interrupt_flag = true; });
}

void ignore_write_signals() {
  for (const int number : {SIGPIPE, SIGXFSZ}) std::signal(number, SIG_IGN);
}

std::atomic<bool>& interrupted() {
  return interrupt_flag;
}

std::vector<std::string> parse_command_line(int count, const char* const* words,
                                            const boost::program_options::options_description& options) {
  namespace po = boost::program_options;
  try {
    // No abbreviations: a later option could make one ambiguous.
    const int style = po::command_line_style::default_style & ~po::command_line_style::allow_guessing;
    const po::parsed_options parsed =
        po::command_line_parser(count, words).options(options).style(style).run();
    po::variables_map given;
    po::store(parsed, given);
    po::notify(given);
    return po::collect_unrecognized(parsed.options, po::include_positional);
  } catch (const po::error& error) {
    throw UsageError(error.what());
  }
}

std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts;
  std::istringstream stream(text);
  for (std::string part; std::getline(stream, part, separator);) parts.push_back(part);
  return parts;
}

Method parse_method(const std::string& name) {
  return parse(name, Method::full_newton, "method");
}
Newton parse_newton(const std::string& name) {
  return parse(name, Newton::split, "Newton solve");
}

}  // namespace krysdp::bench
