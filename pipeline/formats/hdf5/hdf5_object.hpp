#pragma once

#include <hdf5.h>

#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "pipeline/formats/stack/array_stack.hpp"

namespace topowatch {

// libhdf5 is thread-safe only in some builds. Hold this for every call into it, and so for every
// use of what follows.
[[nodiscard]] std::unique_lock<std::mutex> lock_hdf5();

// Something of libhdf5's that is open, or that failed to open.
class Hdf5Handle {
 public:
  explicit Hdf5Handle(hid_t id = H5I_INVALID_HID) : id_(id) {}
  Hdf5Handle(Hdf5Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Hdf5Handle& operator=(Hdf5Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Hdf5Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  [[nodiscard]] hid_t id() const { return id_; }
  [[nodiscard]] bool is(H5I_type_t kind) const { return id_ >= 0 && H5Iget_type(id_) == kind; }

 private:
  hid_t id_;
};

// None unless it is a dataset of integers or floats.
Extents shape_of(const Hdf5Handle& dataset);
// Of a dataset that holds one number; NaN for anything else.
double scalar_of(const Hdf5Handle& dataset);
// The values of an attribute, with numbers written out. None if it is missing or of another kind.
std::vector<std::string> attribute_of(const Hdf5Handle& object, const char* name);
std::string first_of_attribute(const Hdf5Handle& object, const char* name);
std::vector<std::string> members_of(const Hdf5Handle& group);
// Throws StackError.
void read_hdf5_box(const Hdf5Handle& dataset, const Extents& start, const Extents& count,
                   hid_t type, void* out);

}  // namespace topowatch
