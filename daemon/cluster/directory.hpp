#pragma once

#include <map>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>

#include "daemon/nats/stream.hpp"

namespace topowatch {

struct Claim {
  std::string member;  // empty once it was given up
  Sequence revision = 0;
};

// Who is alive, and who has claimed what, as JetStream last told.
struct Census {
  std::map<std::string, int> capacities;  // by member; of each worker only the latest run
  std::map<std::string, Claim> claims;    // by topic_level() of the source's name

  [[nodiscard]] Claim claim(const std::string& key) const;
  // The member whose claim stands.
  [[nodiscard]] std::optional<std::string> holder(const std::string& key) const;
};

// The member that a value of the claims bucket names; empty for none.
std::string claimant(const std::string& value);

// Keeps a Census up to date, and changes claims. JetStream lets only one of several changes of a
// claim succeed; that is all the agreement that workers need. One thread at a time.
class Directory {
 public:
  Directory(NatsOptions options, std::string member);

  // Throws std::runtime_error, and leaves the census as it was, unless it could learn everything.
  void refresh(const std::shared_ptr<NatsConnection>& connection, const std::stop_token& stop);
  [[nodiscard]] const Census& census() const { return census_; }

  // False if someone else changed the claim first.
  bool take(const std::shared_ptr<NatsConnection>& connection, const std::string& key);
  void give_up(const std::shared_ptr<NatsConnection>& connection, const std::string& key);

 private:
  [[nodiscard]] std::map<std::string, int> read_members(const Stream& leases) const;
  void read_claims(const Stream& claims, const std::stop_token& stop);
  bool change(const Stream& claims, const std::string& key, NatsMessage message);

  NatsOptions options_;
  std::string member_;
  Census census_;

  // Read, but not yet part of the census.
  std::map<std::string, Claim> news_;
  bool news_replace_all_ = false;
  Sequence read_to_ = 0;
  std::int64_t created_ = 0;
};

}  // namespace topowatch
