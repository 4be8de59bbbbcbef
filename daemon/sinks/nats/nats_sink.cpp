#include "daemon/sinks/nats/nats_sink.hpp"

#include <spdlog/fmt/ranges.h>
#include <spdlog/spdlog.h>

#include "daemon/store/alerts/alert_pictures.hpp"

namespace topowatch {
namespace {

Destination read_nats_sink(const Section& section) {
  const NatsOptions nats = read_nats(section);
  const auto jetstream = section.find("jetstream");
  return Destination::of<NatsSink>(NatsSinkOptions{nats, !jetstream || jetstream->flag()},
                                   fmt::format("{}\n{}", fmt::join(nats.servers, "\n"), nats.site),
                                   fmt::format("{} {}", fmt::join(nats.servers, " "), nats.site));
}

}  // namespace

void NatsSink::connect(const std::stop_token& stop) {
  if (connection_ && connection_->is_open()) return;
  connection_ = NatsConnection::open(options_.nats, "topowatch " + context_.name, stop);
}

void NatsSink::connected(const std::stop_token& stop, const std::function<void()>& work) {
  connect(stop);
  const std::stop_callback interrupt(stop, [connection = connection_] { connection->close(); });
  try {
    work();
  } catch (const std::exception&) {
    connection_.reset();  // its server may be the one that is cut off from the others
    throw;
  }
}

void NatsSink::deliver(const Alert& alert, const std::stop_token& stop) {
  connected(stop, [&] {
    if (options_.jetstream) return store(alert);
    connection_->publish({stream(Contents::alerts).subject(topic_level(alert.source)), alert.line,
                          headers_of(alert)});
    connection_->flush();
  });
}

// A replicated stream can be made only while all its servers are up, so not at the first alert.
void NatsSink::keep_up(const std::stop_token& stop) {
  if (streams_made_ || !options_.jetstream) return;
  connected(stop, [&] {
    for (const Contents contents : {Contents::alerts, Contents::pictures})
      static_cast<void>(stream(contents).state());
  });
  streams_made_ = true;
}

std::string NatsSink::check() {
  connect({});
  if (!options_.jetstream) return "logged in";
  const auto answer = connection_->request({"$JS.API.INFO"}, 5);
  if (!answer || answer->find("\"error\"") != std::string::npos) {
    throw std::runtime_error("logged in, but JetStream is off for this account, or has no leader");
  }
  return "logged in, and JetStream answers";
}

void NatsSink::store(const Alert& alert) {
  store_pictures(alert);
  stream(Contents::alerts).append(topic_level(alert.source), alert.line, headers_of(alert));
}

void NatsSink::store_pictures(const Alert& alert) const {
  try {
    for (const auto& [role, path] : alert.pictures) {
      const auto jpeg = load_picture(context_.state_dir, path);
      if (jpeg) stream(Contents::pictures).put_object(path, *jpeg);
    }
  } catch (const StreamFull& full) {
    spdlog::warn("{}: {}; alert {} goes without its pictures", context_.name, full.what(),
                 alert.id);
  }
}

SinkType nats_sink_type() { return {"nats", with_nats_keys({"jetstream"}), read_nats_sink}; }

}  // namespace topowatch
