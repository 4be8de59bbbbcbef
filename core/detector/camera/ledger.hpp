#pragma once

#include <array>
#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/detector/camera/measure/moment.hpp"
#include "core/detector/camera/model/faults.hpp"
#include "core/detector/camera/objects/patch.hpp"

namespace topowatch::camera {

// A change that was reported, once for each zone that it touched.
struct Incident {
  // A fault that has gone for now, but is expected back. It ends if it stays away until `due`.
  struct Pause {
    Change ending;
    double due = 0;  // elapsed seconds
  };

  // The view has the fault at this moment.
  [[nodiscard]] bool is_active() const { return open && fault != nullptr && !pause; }

  std::vector<OpenChange> records;  // none for a thing that is no news
  const Fault* fault = nullptr;     // of the view
  std::optional<Patch> patch;       // of an object
  Frame picture;                    // of the faulty view, should a person call that normal
  Region region;
  Shape shape = Shape::step;
  double since = 0;       // elapsed seconds
  std::size_t state = 0;  // of the camera before the fault, against which its end is judged
  bool slow = false;      // it was found on the scale of days, and ends on that
  bool nightly = false;   // the picture is black at night, as it did not use to be
  bool open = true;
  bool routine = false;  // darkness that is known to come and go; it lasts, but is not open
  std::string lesson;    // that made it normal
  std::optional<Pause> pause;
};

// The times that the view was dark, and came back by itself.
struct Nights {
  std::int64_t count = 0;
  double longest = 0, latest = 0;  // seconds, and elapsed seconds
};

// What has been reported, and what has been learnt from it.
class Ledger {
 public:
  // Adds to the news one record of the change for each zone, and keeps the incident. A fault that
  // has only paused goes on instead, without a word.
  void begin(Incident incident, const Change& change, const std::vector<std::string>& zones);
  // Adds the records that end it, if it is open.
  void end(Incident& incident, const Change& when, const std::string& summary);
  // The fault has gone. That ends it, unless it has been coming and going.
  void mend(Incident& incident, const Change& when, const std::string& summary, double elapsed);
  void end_pauses(double elapsed);

  [[nodiscard]] std::vector<OpenChange> open() const;
  [[nodiscard]] std::vector<std::string> dismissible() const;
  [[nodiscard]] const Incident* active(ChangeKind kind) const;
  [[nodiscard]] bool is_routine_darkness(Shape shape) const;
  [[nodiscard]] bool is_overdue(const Incident& darkness, double elapsed) const;
  void note_darkness(const Incident& darkness, double elapsed);

  std::deque<Incident> incidents;                   // oldest first
  std::array<Nights, 2> nights;                     // by the shape of their beginning
  std::map<ChangeKind, std::deque<double>> onsets;  // when each kind of fault has lately begun
  std::string run_id, restored_run_id;
  std::int64_t serial = 0;
  std::int64_t first_frame = 0;  // of this run
  std::vector<Change> news;

 private:
  // For how long a fault of this kind must stay away; 0 unless it comes and goes.
  [[nodiscard]] double patience_with(const Incident& incident) const;
  void announce(Change change, const std::string& zone);
  void make_room(const Change& now);
};

}  // namespace topowatch::camera
