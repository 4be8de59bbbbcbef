#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/detector/interface/sample.hpp"

namespace topowatch {

// One profile's way of watching. ChangeDetector documents each call. A profile whose changes
// never stay open needs only the first group.
class ProfileDetector {
 public:
  virtual ~ProfileDetector() = default;

  virtual std::vector<Change> push(const Sample& sample) = 0;
  virtual void note_gap() = 0;
  [[nodiscard]] virtual bool watching() const = 0;
  [[nodiscard]] virtual bool judged() const = 0;
  [[nodiscard]] virtual double evidence() const = 0;
  virtual DetectorView view() = 0;  // all but the course of the evidence
  [[nodiscard]] virtual int look_back() const = 0;
  [[nodiscard]] virtual std::string save() const = 0;
  virtual bool restore(std::string_view saved) = 0;

  virtual std::vector<Change> flush() { return {}; }
  [[nodiscard]] virtual bool suspicious() const { return false; }
  virtual void set_run_id(const std::string& /*run_id*/) {}
  [[nodiscard]] virtual std::vector<OpenChange> open() const { return {}; }
  [[nodiscard]] virtual std::vector<std::string> dismissible() const { return {}; }
  virtual std::vector<Change> accept(const std::string& /*lesson*/) { return {}; }
  virtual std::vector<Change> dismiss(const std::string& /*lesson*/, const std::string& /*key*/) {
    return {};
  }
  virtual void forget(const std::string& /*lesson*/) {}
};

}  // namespace topowatch
