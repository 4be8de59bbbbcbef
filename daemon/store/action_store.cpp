#include "daemon/store/action_store.hpp"

#include <fcntl.h>
#include <spdlog/spdlog.h>

#include <sstream>
#include <system_error>
#include <utility>

#include "base/file.hpp"

namespace topowatch {

ActionStore::ActionStore(const std::filesystem::path& state_dir, std::function<void()> on_change)
    : log_(state_dir / "actions.jsonl"), on_change_(std::move(on_change)) {
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator(state_dir / "actions", absent)) {
    if (entry.path().extension() == ".json") load(legacy_files_.emplace_back(entry.path()));
  }
  load(log_);
  try {
    if (!legacy_files_.empty()) write_anew({});
  } catch (const std::system_error& error) {
    spdlog::warn("{}", error.what());  // the next action tries again
  }
}

void ActionStore::load(const std::filesystem::path& file) {
  const std::string bytes = read_if_present(file).value_or("");
  std::istringstream lines(bytes);
  // The log has one history a line, and a legacy file one in all. A last line that a crash tore was
  // never confirmed to the operator, so it is dropped.
  for (std::string line; std::getline(lines, line, file == log_ ? '\n' : '\0');) {
    try {
      keep(decode_history(line));
    } catch (const std::exception& error) {
      if (file == log_ && lines.eof()) return;
      const std::string aside = file.string() + ".damaged";
      spdlog::error("{}: {}; some masks and schedules may not apply, and it is kept as {}",
                    file.string(), error.what(), aside);
      std::error_code read_only;
      copy_file(file, aside, std::filesystem::copy_options::overwrite_existing, read_only);
    }
  }
}

ActionStore::SharedHistory ActionStore::of(const std::string& source) const {
  const auto known = histories_.lock();
  return known->contains(source) ? known->at(source)
                                 : std::make_shared<const ActionHistory>(ActionHistory{source});
}

void ActionStore::amend(const std::string& source, const HistoryEdit& edit) {
  const std::lock_guard lock(writing_);
  ActionHistory history = *of(source);
  edit(history);
  save(history);
  keep(std::move(history));
  on_change_();
}

void ActionStore::adopt(ActionHistory history) {
  const std::lock_guard lock(writing_);
  try {
    if (encode_history(history) != encode_history(*of(history.source))) save(history);
  } catch (const std::system_error& error) {
    spdlog::warn("{}", error.what());
  }
  keep(std::move(history));
  on_change_();
}

void ActionStore::save(const ActionHistory& history) {
  const std::string line = encode_history(history) + '\n';
  const std::size_t room = std::exchange(room_, 0);  // after a failure, the log's end is in doubt
  if (line.size() > room || !std::filesystem::exists(log_)) return write_anew(line);
  File(log_, O_WRONLY).append_durably(line);
  room_ = room - line.size();
}

void ActionStore::write_anew(const std::string& last_line) {
  constexpr std::size_t kLeastRoom = 1 << 20;
  std::string lines;
  for (const auto& [source, history] : all()) lines += encode_history(*history) + '\n';
  write_atomically(log_, lines + last_line);
  room_ = std::max(lines.size(), kLeastRoom);
  std::error_code ignored;
  for (const auto& file : std::exchange(legacy_files_, {})) {
    std::filesystem::remove(file, ignored);
    std::filesystem::remove(file.parent_path(), ignored);  // if empty
  }
}

void ActionStore::keep(ActionHistory history) {
  const auto kept = std::make_shared<const ActionHistory>(std::move(history));
  histories_->insert_or_assign(kept->source, kept);
}

}  // namespace topowatch
