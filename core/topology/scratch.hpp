#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>

namespace topowatch {

// Working memory that only grows. It is not cleared, so pages that are never used cost nothing.
template <class T>
class Scratch {
 public:
  // The contents are lost when it has to grow.
  T* room(std::size_t count) {
    if (count > capacity_) {
      capacity_ = std::max(count, capacity_ + capacity_ / 2);
      items_ = std::make_unique_for_overwrite<T[]>(capacity_);
    }
    return items_.get();
  }
  [[nodiscard]] T* data() const { return items_.get(); }

 private:
  std::unique_ptr<T[]> items_;
  std::size_t capacity_ = 0;
};

}  // namespace topowatch
