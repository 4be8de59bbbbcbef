#include <doctest/doctest.h>

#include <random>
#include <string>
#include <vector>

#include "pipeline/video/nal_units.hpp"
#include "pipeline/video/packet_queue.hpp"

namespace topowatch {
namespace {

using Buffer = std::vector<std::uint8_t>;

TEST_CASE("a packet's role is read past the units that lead its first slice") {
  const auto h264 = [](const Buffer& header, const Buffer& packet) {
    return picture_role(NalSyntax::h264, header, packet);
  };
  CHECK(h264({}, {0, 0, 0, 1, 0x09, 0xf0, 0, 0, 1, 0x41, 7}) == PictureRole::continuation);
  CHECK(h264({}, {0, 0, 1, 0x67, 7, 0, 0, 1, 0x68, 7, 0, 0, 1, 0x65}) == PictureRole::restart);
  CHECK(h264({}, {0, 0, 1, 0x68, 7, 0, 0, 1, 0x41, 7}) == PictureRole::other);

  const Buffer two_byte_lengths{1, 100, 0, 31, 0xfd};
  CHECK(h264(two_byte_lengths, {0, 4, 0x06, 0, 0, 1, 0, 1, 0x65}) == PictureRole::restart);
  CHECK(h264(two_byte_lengths, {0, 9, 0x65}) == PictureRole::other);

  CHECK(picture_role(NalSyntax::hevc, {}, Buffer{0, 0, 1, 19 << 1, 1}) == PictureRole::restart);
  // Frames after a clean random access picture may name earlier ones.
  CHECK(picture_role(NalSyntax::hevc, {}, Buffer{0, 0, 1, 21 << 1, 1}) != PictureRole::restart);
}

TEST_CASE("bytes that hold no IDR slice are never a restart") {
  std::minstd_rand random(1);
  const Buffer alphabet{0, 0, 0, 1, 1, 2, 6, 7, 9, 0xff};
  for (int round = 0; round < 5000; ++round) {
    Buffer header(random() % 24), packet(random() % 24);
    for (Buffer* buffer : {&header, &packet}) {
      for (std::uint8_t& byte : *buffer) byte = alphabet[random() % alphabet.size()];
    }
    REQUIRE(picture_role(NalSyntax::h264, header, packet) != PictureRole::restart);
    REQUIRE(picture_role(NalSyntax::hevc, header, packet) != PictureRole::restart);
  }
}

// Packets are K for a restart, W for a wanted continuation, u for an unwanted one, and o for one of
// another role. Gives those that have come out, with a dot for each needless one.
std::string queued(std::string_view packets, double period) {
  PacketQueue queue;
  std::string out;
  for (std::size_t i = 0; i < packets.size(); ++i) {
    QueuedPacket packet{.seconds = i * period, .wanted = packets[i] == 'W'};
    if (packets[i] != 'o') {
      packet.role = packets[i] == 'K' ? PictureRole::restart : PictureRole::continuation;
    }
    queue.push(std::move(packet));
    while (const auto due = queue.pop()) out += due->needless ? '.' : packets[out.size()];
  }
  return out;
}

TEST_CASE("only unwanted packets just before a restart go undecoded") {
  CHECK(queued("KuuWuuKuu", 0.04) == "KuuW..K");
  CHECK(queued("KuuouK", 0.04) == "Kuuo.K");
  CHECK(queued("KuuuuuuK", 0.2) == "Kuuuu..K");
}

TEST_CASE("no packet waits long, whatever the stream's rate") {
  CHECK(queued("Kuuu", 1) == "Kuuu");
  CHECK(queued("Kuuu", 0) == "Kuuu");
  CHECK(queued("Kuuu", -0.04) == "Kuuu");
  CHECK(queued(std::string(1000, 'u'), 1e-6).size() == 1000 - 64);
}

}  // namespace
}  // namespace topowatch
