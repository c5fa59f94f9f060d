#include "support/machine.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <thread>

#include "support/cycles.hpp"

#ifdef __linux__
#include <sched.h>
#include <sys/sysinfo.h>
#endif

namespace freqtrack::detail {
namespace {

/// The number at this place among a file's words. A missing one, "max" and -1 give NaN.
double limit_in(const std::string& path, int place = 0) {
  std::ifstream file(path);
  std::string word;
  for (int i = 0; i <= place; ++i) file >> word;
  const long long value = file ? std::strtoll(word.c_str(), nullptr, 10) : 0;
  return value > 0 ? static_cast<double>(value) : kNaN;
}

void tighten(const std::string& group, Quota& quota) {
  const auto limit = [&](const char* name, int place = 0) { return limit_in(group + name, place); };
  quota.cores = std::fmin(quota.cores, limit("/cpu.max") / limit("/cpu.max", 1));
  quota.cores = std::fmin(quota.cores, limit("/cpu.cfs_quota_us") / limit("/cpu.cfs_period_us"));
  quota.bytes = std::fmin(quota.bytes, limit("/memory.max"));
  quota.bytes = std::fmin(quota.bytes, limit("/memory.limit_in_bytes"));
}

const Quota& own_quota() {
  static const Quota quota = read_quota("/proc/self/cgroup", "/sys/fs/cgroup");
  return quota;
}

}  // namespace

Quota read_quota(const std::string& membership, const std::string& root) {
  Quota quota{kInfinity, kInfinity};
  std::ifstream groups(membership);
  // A line is number:controllers:path, with no controllers in version 2.
  for (std::string line; std::getline(groups, line);) {
    const std::size_t first = line.find(':') + 1;
    const std::size_t second = line.find(':', first);
    if (second == std::string::npos) continue;
    const std::string mount = root + '/' + line.substr(first, second - first);
    for (std::string path = line.substr(second + 1);; path.erase(path.rfind('/'))) {
      tighten(mount + path, quota);
      if (path.find('/') == std::string::npos) break;
    }
  }
  return quota;
}

int available_cores() {
  double cores = std::thread::hardware_concurrency();
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) cores = CPU_COUNT(&allowed);
#endif
  return std::max(1, static_cast<int>(std::min(cores, std::ceil(own_quota().cores))));
}

double available_bytes() {
#ifdef __linux__
  if (struct sysinfo system{}; sysinfo(&system) == 0) {
    const auto bytes = [&](auto units) { return static_cast<double>(units) * system.mem_unit; };
    return std::min(own_quota().bytes, bytes(system.totalram)) + bytes(system.totalswap);
  }
#endif
  return own_quota().bytes;
}

}  // namespace freqtrack::detail
