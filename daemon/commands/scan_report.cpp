#include "daemon/commands/scan_report.hpp"

#include <spdlog/fmt/fmt.h>

#include <unistd.h>

#include <stdexcept>
#include <string_view>

#include "base/encoding.hpp"
#include "base/markup.hpp"
#include "base/text.hpp"
#include "base/web/assets.hpp"
#include "pipeline/video/picture_encoding.hpp"

namespace topowatch {
namespace {

constexpr const char* kScanReportCss = R"(.card { order: 1; }
img { width: 100%; border-radius: 6px; }
@media print {
  .columns { grid-template-columns: repeat(3, minmax(0, 1fr)); }
  img { max-height: 80mm; object-fit: contain; }
}
)";

// The conclusion is written last. It is shown below the heading, in place of this warning.
constexpr const char* kUnfinishedWarning =
    R"(<p class="warning" id="unfinished">This scan was cut short or is still running, so later changes may
be missing.</p>
)";

std::string html_figure(const Picture& picture, std::string_view caption) {
  if (picture.bytes.empty()) return {};
  return fmt::format(
      "<figure><img alt=\"{0}\" src=\"data:image/jpeg;base64,{1}\">"
      "<figcaption>{0}</figcaption></figure>\n",
      caption, to_base64(encode_jpeg(picture)));
}

}  // namespace

ScanReport::ScanReport(std::filesystem::path path, const std::string& source)
    : path_(std::move(path)), source_(source) {
  std::error_code absent;
  if (std::filesystem::is_regular_file(path_, absent) &&
      !lower_case(path_.extension().string()).starts_with(".htm")) {
    throw std::invalid_argument("--report: " + path_.string() +
                                " exists, and is no .html file; choose another name");
  }
  const std::filesystem::path folder = path_.has_parent_path() ? path_.parent_path() : ".";
  if (access((std::filesystem::exists(path_, absent) ? path_ : folder).c_str(), W_OK) != 0) fail();
}

void ScanReport::begin() {
  if (file_.is_open()) return;
  file_.open(path_);
  const std::string title = "Changes in " + source_;
  const std::string css(find_asset("page/shared/base.css").value_or(""));
  write(html_head(title, css + kScanReportCss) + "<main>\n<h1>" + as_html_text(title) + "</h1>\n" +
        kUnfinishedWarning);
}

void ScanReport::add(const SceneChanged& changed, const std::string& heading, const Facts& facts) {
  begin();
  std::string html = fmt::format(
      "<section class=\"card\">\n<h2>{}</h2>\n<div class=\"columns\">\n{}{}{}</div>\n"
      "<dl class=\"facts\">\n",
      as_html_text(heading), html_figure(changed.before, "Before"),
      html_figure(changed.after, "After"), html_figure(changed.marked, "Where it changed"));
  for (const auto& [label, value] : facts) {
    html += fmt::format("<div><dt>{}</dt><dd>{}</dd></div>\n", label, as_html_text(value));
  }
  write(html + "</dl>\n</section>\n");
}

void ScanReport::conclude(const std::string& conclusion, const std::vector<std::string>& notes) {
  begin();
  std::string html =
      "<style>#unfinished { display: none; }</style>\n<p>" + as_html_text(conclusion) + "</p>\n";
  for (const std::string& note : notes) {
    html += "<p class=\"warning\">" + as_html_text(note) + "</p>\n";
  }
  write(html + "</main>\n</body>\n</html>\n");
}

void ScanReport::write(const std::string& html) {
  if (!(file_ << html << std::flush)) fail();
}

void ScanReport::fail() const {
  throw std::runtime_error("--report: " + path_.string() +
                           " cannot be written; name a file in a folder that exists and has room");
}

}  // namespace topowatch
