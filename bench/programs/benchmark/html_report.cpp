#include "bench/programs/benchmark/html_report.hpp"

#include <fmt/format.h>

#include "bench/harness/escape.hpp"
#include "bench/programs/benchmark/tables.hpp"

namespace krysdp::bench {
namespace {

constexpr const char* kHead = R"(<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>krysdp benchmark</title>
<style>
body { font: 15px/1.5 sans-serif; max-width: 940px; margin: 2em auto; padding: 0 1em; color: #222; background: #fff }
figure { margin: 2em 0 } svg { max-width: 100%; height: auto } figcaption, .setting { color: #555 }
.setting { white-space: pre-wrap; overflow-wrap: anywhere }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
td, th { padding: 2px 8px; text-align: right } tbody { border-top: 1px solid #ccc } .missed { color: #a33 }
tr > :nth-child(1), tr > :nth-child(3), tr > :nth-child(4) { text-align: left }
</style>
<h1>krysdp benchmark</h1>
)";

std::string row(const std::vector<std::string>& cells, const char* tag, bool missed) {
  std::string text = missed ? "<tr class=\"missed\">" : "<tr>";
  for (const std::string& cell : cells) text += fmt::format("<{0}>{1}</{0}>", tag, html_text(cell));
  return text + "</tr>\n";
}

}  // namespace

std::string html_report(const Results& results, const std::vector<Plot>& plots) {
  std::string page = kHead + fmt::format("<p class=\"setting\">{}</p>\n<ul>\n", html_text(results.setting));
  for (const std::string& line : summary(results)) page += fmt::format("<li>{}</li>\n", html_text(line));
  page += "</ul>\n";
  for (const Plot& plot : plots) {
    page +=
        fmt::format("<figure>{}<figcaption>{}</figcaption></figure>\n", plot.svg, html_text(plot.caption));
  }
  page +=
      "<h2>All runs</h2>\n<p>Red rows missed the accuracy, so their speed-ups are lower "
      "bounds.</p>\n<table><thead>" +
      row(column_titles(), "th", false) + "</thead>\n";
  for (const ProblemResults& problem : results.problems) {
    page += "<tbody>\n";
    for (std::size_t k = 0; k < problem.runs.size(); ++k) {
      page += row(row_cells(results, problem, k), "td", !problem.runs[k].solved);
    }
    page += "</tbody>\n";
  }
  return page + "</table></html>\n";
}

}  // namespace krysdp::bench
