#include "pipeline/network/poller.hpp"

#include <algorithm>
#include <map>
#include <mutex>
#include <thread>
#include <utility>

namespace topowatch {
namespace {

class Poller {
 public:
  Poller() {
    constexpr long kKeptConnections = 100'000;  // one a camera
    curl_multi_setopt(loop_.handle(), CURLMOPT_MAXCONNECTS, kKeptConnections);
    thread_ = std::jthread([this](const std::stop_token& stop) {
      while (!stop.stop_requested())
        loop_.turn(start_due(), std::bind_front(&Poller::finish, this));
    });
  }

  ~Poller() {
    thread_.request_stop();
    loop_.wake();
    thread_.join();
    for (const auto& entry : running_) loop_.remove(entry.first);
  }

  void add(const std::shared_ptr<Poll>& poll, Clock::time_point due) {
    const std::scoped_lock lock(mutex_);
    const auto added = waiting_.emplace(due, poll);
    if (added == waiting_.begin()) loop_.wake();
  }

 private:
  void finish(CURL* request, CURLcode result) {
    const std::shared_ptr<Poll> poll = std::move(running_.extract(request).mapped());
    loop_.remove(request);
    poll->result = result;
    poll->done = true;
    poll->wake();
  }

  // Gives the time until the next poll is due.
  Seconds start_due() {
    const Seconds longest_rest(1);
    const std::scoped_lock lock(mutex_);
    const Clock::time_point now = Clock::now();
    for (; !waiting_.empty() && waiting_.begin()->first <= now; waiting_.erase(waiting_.begin())) {
      if (const std::shared_ptr<Poll> poll = waiting_.begin()->second.lock()) {
        running_[poll->request.handle()] = poll;
        loop_.add(poll->request.handle());
      }
    }
    return waiting_.empty() ? longest_rest
                            : std::min<Seconds>(longest_rest, waiting_.begin()->first - now);
  }

  CurlLoop loop_;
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
