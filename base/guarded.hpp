#pragma once

#include <memory>
#include <mutex>
#include <utility>

namespace topowatch {

// A value together with the mutex that guards it. The mutex is held for as long as the result of
// lock() lives, and `guarded->member` holds it to the end of the statement. So one statement must
// not use the same value twice.
template <class Value>
class Guarded {
 public:
  Guarded() = default;
  explicit Guarded(Value value) : value_(std::move(value)) {}

  [[nodiscard]] auto lock() { return locked(value_); }
  [[nodiscard]] auto lock() const { return locked(value_); }
  auto operator->() { return lock(); }
  auto operator->() const { return lock(); }

  [[nodiscard]] Value copy() const { return *lock(); }
  void set(Value value) { *lock() = std::move(value); }

 private:
  template <class Held>
  auto locked(Held& value) const {
    const auto unlock = [this](Held* /*value*/) { mutex_.unlock(); };
    mutex_.lock();
    return std::unique_ptr<Held, decltype(unlock)>(&value, unlock);
  }

  mutable std::mutex mutex_;
  Value value_{};
};

}  // namespace topowatch
