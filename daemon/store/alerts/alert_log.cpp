#include "daemon/store/alerts/alert_log.hpp"

#include <spdlog/spdlog.h>

namespace topowatch {

AlertLog::AlertLog(const std::filesystem::path& folder, const Retention& retention)
    : folder_(folder), writer_(folder), retention_(retention) {}

AlertLog::~AlertLog() {
  if (!backlog_.empty()) writing_.attempt([this] { write_backlog(); });
  for (const auto& line : backlog_) spdlog::error("this alert could not be logged: {}", line);
}

void AlertLog::append(std::string line) {
  constexpr std::size_t kMostBacklogBytes = 16 << 20;
  std::unique_lock lock(mutex_);
  {
    const std::lock_guard adding(backlog_mutex_);
    backlog_span_.end += line.size() + 1;
    backlog_.push_back(std::move(line));
  }
  while (backlog_span_.end - backlog_span_.begin > kMostBacklogBytes && backlog_.size() > 1) {
    spdlog::error("the backlog is full; this alert will not be logged: {}", backlog_.front());
    release(1);
  }
  flush(std::move(lock));
}

void AlertLog::release(std::size_t count) {
  const std::lock_guard lock(backlog_mutex_);
  for (; count > 0; --count) {
    backlog_span_.begin += backlog_.front().size() + 1;
    backlog_.pop_front();
  }
}

// The first line goes alone, so that it is written as soon as there is room for it.
void AlertLog::write_backlog() {
  constexpr std::size_t kBatchBytes = 64 << 10;
  for (std::size_t most = 1; !backlog_.empty(); most = kBatchBytes) {
    std::string batch;
    std::size_t count = 0;
    while (count < backlog_.size() && batch.size() < most) batch.append(backlog_[count++]) += '\n';
    try {
      writer_.write(backlog_span_.begin, batch);
    } catch (const std::system_error& error) {
      problem_.set(error.what());
      throw;
    }
    release(count);
  }
}

void AlertLog::flush(std::unique_lock<std::mutex> lock) {
  if (!backlog_.empty()) writing_.attempt([this] { write_backlog(); });
  tidying_.attempt([this] { writer_.apply(retention_, pinned_); });
  unwritten_ = std::ssize(backlog_);
  if (backlog_.empty()) {
    const std::lock_guard moving(backlog_mutex_);
    backlog_span_ = {writer_.end(), writer_.end()};  // another program may have added to the file
  }
  if (end_.exchange(backlog_span_.end) == backlog_span_.end) return;
  lock.unlock();
  for (const auto wakes = subscribers_->lock(); const auto& wake : *wakes) wake();
}

void AlertLog::set_retention(const Retention& retention) {
  const std::lock_guard lock(mutex_);
  retention_ = retention;
}

void AlertLog::pin(PinnedLines lines) {
  const std::lock_guard lock(mutex_);
  pinned_ = std::move(lines);
}

WallTime AlertLog::retention_time() {
  const std::lock_guard lock(mutex_);
  return writer_.retention_time();
}

std::vector<LoggedAlert> AlertLog::read(LogPosition from, std::size_t most) const {
  std::vector<LoggedAlert> waiting;
  std::unique_lock lock(backlog_mutex_);
  const LogPosition written = std::min(backlog_span_.begin, end());
  LogPosition position = written;
  for (auto line = backlog_.begin();
       line != backlog_.end() && position < end() && waiting.size() < most; ++line) {
    const LogPosition next = position + line->size() + 1;
    if (auto alert = position >= from ? read_alert(*line) : std::nullopt)
      waiting.push_back({std::move(*alert), position, next});
    position = next;
  }
  lock.unlock();
  if (from >= written) return waiting;
  std::vector<LoggedAlert> alerts = read_log(folder_, {from, written}, most);
  waiting.resize(std::min(waiting.size(), most - alerts.size()));
  alerts.insert(alerts.end(), waiting.begin(), waiting.end());
  return alerts;
}

LogPosition AlertLog::visit(LogPosition from, const AlertVisitor& visitor) const {
  constexpr std::size_t kAlertsPerRead = 1000;
  for (auto alerts = read(from, kAlertsPerRead); !alerts.empty();
       alerts = read(from, kAlertsPerRead)) {
    from = alerts.back().next;
    for (LoggedAlert& alert : alerts) visitor(alert);
  }
  return from;
}

std::vector<LogSpan> AlertLog::spans() const {
  std::unique_lock lock(backlog_mutex_);
  const LogSpan backlog = backlog_span_;
  lock.unlock();
  std::vector<LogSpan> spans = log_spans(folder_);
  if (backlog.begin < backlog.end) spans.push_back(backlog);
  return spans;
}

LogPosition AlertLog::current_begin() const {
  return std::min(current_log_begin(log_parts(folder_)), end());
}

std::shared_ptr<void> AlertLog::subscribe(std::function<void()> wake) const {
  const auto wakes = subscribers_->lock();
  const auto place = wakes->insert(wakes->end(), std::move(wake));
  return {&*place, [all = subscribers_, place](void* /*wake*/) { all->lock()->erase(place); }};
}

}  // namespace topowatch
