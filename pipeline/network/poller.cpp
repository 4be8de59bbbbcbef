#include "pipeline/network/poller.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>
#include <new>
#include <thread>
#include <utility>

namespace topowatch {
namespace {

class Poller {
 public:
  Poller() {
    constexpr long kKeptConnections = 100'000;  // one a camera
    if (multi_ == nullptr) throw std::bad_alloc();
    curl_multi_setopt(multi_, CURLMOPT_MAXCONNECTS, kKeptConnections);
    thread_ = std::jthread([this](const std::stop_token& stop) {
      while (!stop.stop_requested()) work();
    });
  }

  ~Poller() {
    thread_.request_stop();
    curl_multi_wakeup(multi_);
    thread_.join();
    for (const auto& entry : running_) curl_multi_remove_handle(multi_, entry.first);
    curl_multi_cleanup(multi_);
  }

  void add(const std::shared_ptr<Poll>& poll, Clock::time_point due) {
    const std::scoped_lock lock(mutex_);
    const auto added = waiting_.emplace(due, poll);
    if (added == waiting_.begin()) curl_multi_wakeup(multi_);
  }

 private:
  void work() {
    const Seconds rest = start_due();
    int count = 0;
    curl_multi_perform(multi_, &count);
    while (const CURLMsg* message = curl_multi_info_read(multi_, &count)) {
      const std::shared_ptr<Poll> poll = std::move(running_.extract(message->easy_handle).mapped());
      poll->result = message->data.result;
      curl_multi_remove_handle(multi_, poll->request.handle());
      poll->done = true;
      poll->wake();
    }
    curl_multi_poll(multi_, nullptr, 0, static_cast<int>(std::ceil(1000 * rest.count())), nullptr);
  }

  // Gives how long it is until the next.
  Seconds start_due() {
    const Seconds longest_rest(1);
    const std::scoped_lock lock(mutex_);
    const Clock::time_point now = Clock::now();
    for (; !waiting_.empty() && waiting_.begin()->first <= now; waiting_.erase(waiting_.begin())) {
      if (const std::shared_ptr<Poll> poll = waiting_.begin()->second.lock()) {
        running_[poll->request.handle()] = poll;
        curl_multi_add_handle(multi_, poll->request.handle());
      }
    }
    return waiting_.empty() ? longest_rest
                            : std::min<Seconds>(longest_rest, waiting_.begin()->first - now);
  }

  CURLM* multi_ = curl_multi_init();
  std::mutex mutex_;
  std::multimap<Clock::time_point, std::weak_ptr<Poll>> waiting_;
  std::map<CURL*, std::shared_ptr<Poll>> running_;
  std::jthread thread_;
};

}  // namespace

void start_poll(const std::shared_ptr<Poll>& poll, Clock::time_point due) {
  // Otherwise a name look-up that hangs would be waited for, past the poll's time-out.
#if CURL_AT_LEAST_VERSION(7, 87, 0)
  curl_easy_setopt(poll->request.handle(), CURLOPT_QUICK_EXIT, 1L);
#endif
  static Poller poller;
  poller.add(poll, due);
}

}  // namespace topowatch
