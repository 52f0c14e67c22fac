// Keeps names as text in the files that the benchmark writes.
#pragma once

#include <string>

namespace krysdp::bench {

/// Quoted. A leading =, +, - or @ gets an apostrophe, so that a spreadsheet does not run it as a formula.
std::string csv_text(const std::string& text);
std::string html_text(const std::string& text);

}  // namespace krysdp::bench
