#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

namespace topowatch {

// libav's own lines go here, scrubbed of secrets and led by the input's name, from any thread.
// Until this is called they go nowhere.
void set_libav_log(std::function<void(std::string_view line)> write);

// What libav said while it worked on one input. Some damage it reports in no other way.
struct LibavMessages {
  std::string input;
  std::int64_t errors = 0;
  std::int64_t concealments = 0;  // blocks of 16 x 16 pixels that were patched up
  std::int64_t lost_references = 0;
  bool ended_early = false;
  std::string oversize;  // the width and height of the latest picture that had too many pixels

  // Whether a packet that was decoded since `before` lacked data, of its own or to build on.
  [[nodiscard]] bool show_loss(const LibavMessages& before, bool key) const {
    return concealments > before.concealments || (!key && lost_references > before.lost_references);
  }
};

// While this lives, what libav says on this thread is noted in `messages`.
class LibavListener {
 public:
  explicit LibavListener(LibavMessages& messages);
  LibavListener(const LibavListener&) = delete;
  LibavListener& operator=(const LibavListener&) = delete;
  ~LibavListener();

 private:
  LibavMessages* outer_;
};

}  // namespace topowatch
