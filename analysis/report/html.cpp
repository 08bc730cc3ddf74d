#include <algorithm>
#include <array>

#include "analysis/report/report.hpp"
#include "analysis/report/text.hpp"
#include "core/error.hpp"
#include "core/progress.hpp"

namespace sdgle {
namespace {

constexpr std::string_view kPageStyle = R"(
body{font:16px/1.5 system-ui,sans-serif;color:#1f2328;background:#fff;max-width:1080px;margin:0 auto;padding:28px 20px 64px}
h1{font-size:1.75em;margin:0}
h2{font-size:1.25em;margin:1.9em 0 .6em;padding-bottom:.2em;border-bottom:1px solid #d8dee4}
h1,p{overflow-wrap:anywhere}
header p,figcaption{color:#59636e;margin:.3em 0}
figcaption{font-size:.9em}
nav{display:flex;flex-wrap:wrap;gap:.2em 1.2em;margin-top:.8em;font-size:.9em}
a{color:#0072b2;text-decoration:none}
.box{margin:.6em 0;padding:.65em 1em;border-left:4px solid #8c959f;border-radius:4px;background:#f6f8fa}
.box b{display:block}
.good{background:#e6f4ea;border-left-color:#1a7f37}
.fair{background:#fff6dd;border-left-color:#bf8700}
.bad{background:#fdeceb;border-left-color:#cf222e}
figure{margin:1.2em 0;overflow-x:auto;break-inside:avoid}
svg{display:block;max-width:100%;height:auto}
svg image{image-rendering:pixelated}
table{border-collapse:collapse;font-size:.92em;font-variant-numeric:tabular-nums}
th,td{padding:.3em .8em;text-align:left;border-bottom:1px solid #e4e8ec}
th{border-bottom:2px solid #8c959f;vertical-align:bottom}
.number{text-align:right}
)";

const char* tone_class(Tone tone) { return std::array{"", "good", "fair", "bad"}[static_cast<std::size_t>(tone)]; }

std::string captioned(std::string_view content, std::string_view caption, std::string_view name) {
  const std::string link = name.empty() ? "" : fmt::format(R"( <a href="{0}.csv">{0}.csv</a>)", escape_markup(name));
  return fmt::format("<figure>\n{}\n<figcaption>{}{}</figcaption>\n</figure>\n", content, escape_markup(caption), link);
}

std::string block_html(const Paragraph& paragraph) {
  const std::string text = escape_markup(paragraph.text);
  if (paragraph.tone == Tone::kPlain && paragraph.heading.empty()) return fmt::format("<p>{}</p>\n", text);
  return fmt::format("<p class=\"box {}\"><b>{}</b>{}</p>\n", tone_class(paragraph.tone),
                     escape_markup(paragraph.heading), text);
}

std::string block_html(const Table& table) {
  std::string html = "<table>\n<tr>";
  for (std::size_t i = 0; i < table.header.size(); ++i) {
    const bool numbers = !table.rows.empty() && i < table.rows[0].size() && table.rows[0][i].is_number;
    html += fmt::format("<th class=\"{}\">{}</th>", numbers ? "number" : "", escape_markup(table.header[i]));
  }
  for (const std::vector<Cell>& row : table.rows) {
    html += "</tr>\n<tr>";
    for (const Cell& cell : row) {
      html += fmt::format("<td class=\"{}{}\">{}</td>", cell.is_number ? "number " : "", tone_class(cell.tone),
                          cell.is_number ? rounded(cell.number) : escape_markup(cell.text));
    }
  }
  return captioned(html + "</tr>\n</table>", table.caption, table.name);
}

// The numbers cost a simulation, so a figure that fails must not take them with it.
std::string block_html(const Figure& figure) {
  std::string problem = "This figure needs gnuplot, which is not installed.";
  if (can_draw()) {
    try {
      return captioned(draw_svg(figure), figure.caption, figure.name);
    } catch (const Error& error) {
      problem = error.what();
      warn(problem);
    }
  }
  return captioned(block_html(Paragraph{problem, Tone::kFair}), figure.caption, figure.name);
}

}  // namespace

std::string to_html(const Report& report) {
  if (!can_draw()) warn("gnuplot is not installed, so the report has its numbers but no figures; install gnuplot-nox");
  std::string links;
  std::string body;
  for (std::size_t i = 0; i < report.sections.size(); ++i) {
    const std::string title = escape_markup(report.sections[i].title);
    links += fmt::format("<a href=\"#section{}\">{}</a>\n", i, title);
    body += fmt::format("<section id=\"section{}\">\n<h2>{}</h2>\n", i, title);
    for (const auto& block : report.sections[i].blocks) {
      body += std::visit([](const auto& content) { return block_html(content); }, block);
    }
    body += "</section>\n";
  }
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{0}</title>
<style>{1}</style>
</head>
<body>
<header>
<h1>{0}</h1>
<p>{2}</p>
<nav>
{3}</nav>
</header>
{4}</body>
</html>
)",
                     escape_markup(report.title), kPageStyle, escape_markup(report.subtitle), links, body);
}

}  // namespace sdgle
