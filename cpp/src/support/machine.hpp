// What this process may use. A container's limits count, as Linux's control groups give them.
#pragma once

#include <string>

namespace freqtrack::detail {

/// Infinite where there is no limit.
struct Quota {
  double cores;
  double bytes;
};

/// The least over the process's groups and their parents, in either version of control groups.
/// `membership` is /proc/self/cgroup, and `root` is /sys/fs/cgroup.
Quota read_quota(const std::string& membership, const std::string& root);

int available_cores();
double available_bytes();

}  // namespace freqtrack::detail
