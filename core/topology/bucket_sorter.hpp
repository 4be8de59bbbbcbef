#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>

#include "core/topology/scratch.hpp"

namespace topowatch {

// Sorts by a finite double in linear time for smooth distributions, and in n log n for any.
// Highway's VQSort is as fast on long lists, but its system call for a seed took a fifth of a small
// frame's time.
template <class Item, double (*kValueOf)(const Item&)>
class BucketSorter {
 public:
  void reserve(std::size_t count) {
    spare_.room(count);
    buckets_.room(count);
    starts_.room(kBucketsPerItem * count + 1);
  }

  void sort(std::span<Item> items) {
    reserve(items.size());
    sort_roughly(items, kMostLevels);
    for (std::size_t next = 1; next < items.size(); ++next) {
      const Item item = items[next];
      std::size_t place = next;
      for (; place > 0 && before(item, items[place - 1]); --place) items[place] = items[place - 1];
      items[place] = item;
    }
  }

 private:
  static constexpr std::size_t kBucketsPerItem = 2, kCrowded = 12;
  static constexpr int kMostLevels = 4;

  static bool before(const Item& a, const Item& b) { return kValueOf(a) < kValueOf(b); }

  // Leaves no item more than kCrowded places from its own.
  void sort_roughly(std::span<Item> items, int levels) {
    if (items.size() <= kCrowded) return;
    double least = kValueOf(items[0]), most = least;
    for (const Item& item : items) {
      least = std::min(least, kValueOf(item));
      most = std::max(most, kValueOf(item));
    }
    if (least == most) return;
    const double scale = static_cast<double>(kBucketsPerItem * items.size() - 1) / (most - least);
    if (levels == 0 || !std::isnormal(scale)) return std::sort(items.begin(), items.end(), before);
    const auto bucket_of = [least, scale](const Item& item) {
      return static_cast<std::uint32_t>((kValueOf(item) - least) * scale);
    };
    if (distribute(items, bucket_of) <= kCrowded) return;
    for (std::size_t first = 0; first + kCrowded < items.size(); ++first) {
      const std::uint32_t bucket = bucket_of(items[first]);
      std::size_t end = first + kCrowded;
      while (end < items.size() && bucket_of(items[end]) == bucket) ++end;
      if (end == first + kCrowded) continue;
      sort_roughly(items.subspan(first, end - first), levels - 1);
      first = end - 1;
    }
  }

  // A counting sort. Returns the size of the fullest bucket.
  template <class BucketOf>
  std::uint32_t distribute(std::span<Item> items, const BucketOf& bucket_of) {
    const std::span starts(starts_.data(), kBucketsPerItem * items.size() + 1);
    std::uint32_t* buckets = buckets_.data();
    Item* spare = spare_.data();
    std::fill(starts.begin(), starts.end(), 0);
    std::uint32_t fullest = 0, total = 0;
    for (std::size_t i = 0; i < items.size(); ++i) {
      spare[i] = items[i];
      buckets[i] = bucket_of(items[i]);
      fullest = std::max(fullest, ++starts[buckets[i]]);
    }
    for (std::uint32_t& start : starts) total += std::exchange(start, total);
    for (std::size_t i = 0; i < items.size(); ++i) items[starts[buckets[i]]++] = spare[i];
    return fullest;
  }

  Scratch<Item> spare_;
  Scratch<std::uint32_t> buckets_, starts_;
};

}  // namespace topowatch
