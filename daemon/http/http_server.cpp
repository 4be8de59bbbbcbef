#include "daemon/http/http_server.hpp"

#include <spdlog/spdlog.h>

#include <array>

#include "base/clock.hpp"
#include "base/encoding.hpp"
#include "base/web/assets.hpp"
#include "daemon/json.hpp"

namespace topowatch::http {
namespace {

constexpr const char* kHtml = "text/html; charset=utf-8";
constexpr std::array<std::pair<std::string_view, const char*>, 4> kTypes{{
    {".html", kHtml},
    {".css", "text/css; charset=utf-8"},
    {".js", "text/javascript; charset=utf-8"},
    {".svg", "image/svg+xml"},
}};

constexpr std::string_view kPolicyEnd =
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'";
constexpr std::string_view kPagePolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "
    "media-src 'self'; connect-src 'self'; require-trusted-types-for 'script'; ";
constexpr std::string_view kLoginPolicy =
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; ";

// A header that the response already has stays.
Response with_usual_headers(Response response) {
  response.headers.insert({
      {"Cache-Control", "no-store"},
      {"Content-Security-Policy", std::string(kPagePolicy).append(kPolicyEnd)},
      {"Cross-Origin-Resource-Policy", "same-origin"},  // no other site may show the pictures
      {"Referrer-Policy", "same-origin"},
      {"X-Content-Type-Options", "nosniff"},
  });
  if (response.status == kUnauthorized) response.headers["WWW-Authenticate"] = "Bearer";
  if (response.status == kMethodNotAllowed) response.headers["Allow"] = "GET, HEAD";
  return response;
}

Response probe(bool passes, const char* failure) {
  return {.status = passes ? kOk : kUnavailable,
          .type = "text/plain; charset=utf-8",
          .body = passes ? "ok\n" : failure};
}

Response page_file(const Request& request) {
  const std::string name = request.path == "/" ? "page/app/index.html" : "page" + request.path;
  const auto bytes = find_asset(name);
  if (!bytes) throw Refusal(kNotFound, "there is nothing at this path");
  const std::string tag = '"' + short_digest(*bytes) + '"';
  Response response{.headers = {{"ETag", tag}, {"Cache-Control", "private, no-cache"}}};
  if (request.header("if-none-match") == tag) {
    response.status = kNotModified;
    return response;
  }
  for (const auto& [suffix, type] : kTypes) {
    if (name.ends_with(suffix)) response.type = type;
  }
  response.body = *bytes;
  return response;
}

// Not even a style sheet is served without the token, so the form carries its style and script.
Response login_form(const std::string& complaint) {
  std::string html(find_asset("page/login.html").value());
  const auto put = [&](std::string_view place, std::string_view text) {
    html.replace(html.find(place), place.size(), text);
  };
  put("/* styles */", find_asset("page/shared/base.css").value());
  put("<!-- complaint -->", complaint);
  const std::string nonce = random_word();
  put("NONCE", nonce);
  const std::string policy = std::string(kLoginPolicy) + "script-src 'nonce-" + nonce + "'; ";
  return {.status = kUnauthorized,
          .type = kHtml,
          .body = std::move(html),
          .headers = {{"Content-Security-Policy", policy + std::string(kPolicyEnd)}}};
}

// Relative, so that it holds below a proxy's path. The browser keeps the link's #fragment.
Response back_to_page(const std::string& cookie) {
  return {.status = kSeeOther, .headers = {{"Location", "./"}, {"Set-Cookie", cookie}}};
}

Logouts logouts_in(Store& store) {
  constexpr const char* kNote = "logouts";
  return {.cookies = store.note(kNote).value_or(SavedNumbers{}),
          .save = [&store](const SavedNumbers& cookies) { store.set_note(kNote, cookies); }};
}

// Whether the answer may have to wait for a detector, the disk or another worker.
bool is_for_api(const Request& request) { return request.path.starts_with(Api::kPrefix); }

Response refuse(const Refusal& refusal) {
  return with_usual_headers({.status = refusal.status,
                             .type = "application/json",
                             .body = json_line({{"error", refusal.what()}})});
}

}  // namespace

Server::Server(const HttpOptions& options, Site& site, Historian& historian)
    : address_(options.address),
      access_(options, logouts_in(site.store())),
      api_{site, historian, access_},
      transport_({.address = options.address,
                  .port = options.port,
                  .answer = [this](const Request& request) { return answer(request); },
                  .is_slow = is_for_api,
                  .refuse = refuse}),
      subscription_(site.store().site_log().subscribe([this] { transport_.wake_streams(); })) {
  spdlog::info("listening on {}/", url());
}

Response Server::answer(const Request& request) {
  try {
    return with_usual_headers(admit(request));
  } catch (const Refusal& refusal) {
    return refuse(refusal);
  } catch (const std::exception& error) {
    spdlog::error("cannot answer an HTTP request: {}", error.what());
    return refuse(Refusal(kInternalError, "the request failed; the daemon's log says why"));
  }
}

Response Server::admit(const Request& request) {
  access_.check_origin(request);
  if (request.method == "POST" && access_.has_token()) {
    if (request.path == "/") return log_in(request);
    if (request.path == "/logout") return back_to_page(access_.log_out(request, wall_time()));
  }
  if (request.method == "POST" && Api::is_action(request.path)) {
    access_.require_operator(request, wall_time());
    return api_.act(request);
  }
  if (access_.admits(request, wall_time())) return route(request);
  if (request.path == "/") return login_form("");
  throw Refusal(kUnauthorized, "send the token in the header 'Authorization: Bearer TOKEN'");
}

Response Server::route(const Request& request) {
  if (request.method != "GET" && request.method != "HEAD") {
    throw Refusal(kMethodNotAllowed, "this path is read with GET");
  }
  if (request.path == "/healthz") return probe(api_.site.health().advancing, "stalled\n");
  if (request.path == "/readyz") return probe(api_.site.health().ready, "starting or stopping\n");
  if (request.path == "/metrics") return get_metrics(api_);
  return is_for_api(request) ? api_.answer(request) : page_file(request);
}

Response Server::log_in(const Request& request) const {
  std::string token = Fields(request.body, {"token"}).required("token");
  // No token holds a space, but a pasted one often brings some along.
  std::erase_if(token, [](char letter) { return letter == ' ' || letter == '\t'; });
  if (!access_.is_token(token)) return login_form("That is not the token.");
  return back_to_page(access_.login_cookie(request, wall_time()));
}

}  // namespace topowatch::http
