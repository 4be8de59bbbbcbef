#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "config/retention_options.hpp"
#include "daemon/store/alerts/alert_record.hpp"

namespace topowatch {

// Writes pictures/ID-before.jpg, ID-after.jpg and ID-marked.jpg below `folder`, except for those
// that are `given`. Throws std::system_error.
AlertPictures save_pictures(const std::filesystem::path& folder, const std::string& id,
                            const SceneChanged& changed, AlertPictures given = {});

std::string clip_path(const std::string& id);  // clips/ID.mp4

// Whether the calls above could have given this path. No other path may be read or written for
// someone else, since it could lead out of the folder.
bool is_picture_path(std::string_view path);
bool is_clip_path(std::string_view path);
// A picture or a clip; nothing for any other path.
std::optional<std::string> load_picture(const std::filesystem::path& folder, std::string_view path);
// The marked picture, or else the one after the change.
std::optional<std::string> picture_to_show(const std::filesystem::path& state_dir,
                                           const Alert& alert);

struct PruneOptions {
  RetentionOptions retention;
  WallTime now;
  std::set<std::string> kept;  // paths of pictures that are still needed
};

// Removes the oldest clips and the oldest pictures until their limits are met, and then until the
// disk has room.
void prune_pictures(const std::filesystem::path& folder, const PruneOptions& options);
// Whether a twentieth of the disk, or else 256 MB, is free for the log and the baselines.
bool has_room(const std::filesystem::path& folder);

}  // namespace topowatch
