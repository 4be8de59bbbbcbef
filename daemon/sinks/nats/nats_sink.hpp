#pragma once

#include "daemon/sinks/delivery/sink.hpp"
#include "daemon/sinks/nats/client/stream.hpp"

namespace topowatch {

struct NatsSinkOptions {
  NatsOptions nats;
  bool jetstream = true;  // false: plain messages, which reach only those who listen just then
  bool operator==(const NatsSinkOptions&) const = default;
};

// Puts each alert's pictures in the site's object store, and then the alert in its stream.
class NatsSink : public Sink {
 public:
  NatsSink(NatsSinkOptions options, SinkContext context)
      : options_(std::move(options)), context_(std::move(context)) {}

  void deliver(const Alert& alert, const std::stop_token& stop) final;
  void keep_up(const std::stop_token& stop) override;
  std::string check() override;

 protected:
  virtual void store(const Alert& alert);

  [[nodiscard]] Stream stream(Contents contents) const { return {connection_, contents}; }
  static NatsHeaders headers_of(const Alert& alert) { return {{"Nats-Msg-Id", alert.id}}; }
  void store_pictures(const Alert& alert) const;

 private:
  void connect(const std::stop_token& stop);
  void connected(const std::stop_token& stop, const std::function<void()>& work);

  NatsSinkOptions options_;
  SinkContext context_;
  SharedConnection connection_;
  bool streams_made_ = false;
};

}  // namespace topowatch
