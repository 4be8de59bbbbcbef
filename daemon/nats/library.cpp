#include "daemon/nats/library.hpp"

#include <cstdlib>
#include <stdexcept>

namespace topowatch {
namespace {

std::string cause_of(natsStatus status) {
  if (status == NATS_TIMEOUT) return "no answer in time";
  if (status == NATS_NO_SERVER) return "no server answers";
  if (status == NATS_NO_RESPONDERS) return "JetStream is off, or has no leader";
  natsStatus last = NATS_OK;
  const char* text = nats_GetLastError(&last);
  const std::string detail = text && last == status ? text : natsStatus_GetText(status);
  // libnats begins with its own file and line: "(conn.c:123): ".
  const std::size_t place = detail.find("): ");
  return detail.starts_with('(') && place != std::string::npos ? detail.substr(place + 3) : detail;
}

}  // namespace

void require(natsStatus status, const std::string& action) {
  if (status != NATS_OK) throw std::runtime_error("cannot " + action + ": " + cause_of(status));
}

RawMessage to_raw(const NatsMessage& message) {
  natsMsg* made = nullptr;
  require(natsMsg_Create(&made, message.subject.c_str(), nullptr, message.data.data(),
                         static_cast<int>(message.data.size())),
          "make a message");
  RawMessage raw(made, natsMsg_Destroy);
  for (const auto& [name, value] : message.headers) {
    require(natsMsgHeader_Set(made, name.c_str(), value.c_str()), "make a message");
  }
  return raw;
}

NatsMessage from_raw(const RawMessage& message) {
  natsMsg* raw = message.get();
  NatsMessage copy{.subject = natsMsg_GetSubject(raw)};
  if (const int size = natsMsg_GetDataLength(raw)) copy.data.assign(natsMsg_GetData(raw), size);
  if (const char* reply = natsMsg_GetReply(raw)) copy.reply = reply;
  const char** names = nullptr;
  int count = 0;
  if (natsMsgHeader_Keys(raw, &names, &count) != NATS_OK) return copy;
  for (int i = 0; i < count; ++i) {
    const char* value = nullptr;
    if (natsMsgHeader_Get(raw, names[i], &value) == NATS_OK) {
      copy.headers.emplace_back(names[i], value);
    }
  }
  std::free(static_cast<void*>(names));
  return copy;
}

}  // namespace topowatch
