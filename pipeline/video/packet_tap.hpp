#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "pipeline/source/packet.hpp"
#include "pipeline/video/coded_stream.hpp"

namespace topowatch {

// Hands on copies of a stream's packets. Those of its first frame are read before anyone can ask
// for them, and are kept until then.
class PacketTap {
 public:
  // `packet` lacks only its bytes and its stream. Gives the copy of the bytes, if one is made.
  PacketBytes add(const AVPacket& data, Packet packet);
  void open(CodedStream stream, std::function<void(Packet)> keep);
  // Call after the first frame. Without open() by then, no more copies are made.
  void close_unless_open();

 private:
  void change_header(const std::uint8_t* header, std::size_t size);

  std::shared_ptr<const CodedStream> stream_;
  std::function<void(Packet)> keep_;
  std::vector<Packet> early_;
  bool closed_ = false;
};

}  // namespace topowatch
