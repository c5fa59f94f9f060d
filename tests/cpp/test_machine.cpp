#include <filesystem>
#include <fstream>

#include "support/machine.hpp"
#include "testing.hpp"

namespace {

namespace fs = std::filesystem;
using freqtrack::detail::Quota;

/// From a made-up tree of control groups, each file as its path and its text.
Quota quota_of(std::initializer_list<std::pair<const char*, const char*>> files) {
  const fs::path root =
      fs::temp_directory_path() / ("freqtrack" + std::to_string(std::random_device{}()));
  for (const auto& [path, text] : files) {
    fs::create_directories((root / path).parent_path());
    std::ofstream(root / path) << text;
  }
  const Quota quota = freqtrack::detail::read_quota((root / "own").string(), root.string());
  fs::remove_all(root);
  return quota;
}

void a_parents_limit_binds_its_children() {
  const Quota quota = quota_of({{"own", "0::/pod/job\n"},
                                {"pod/cpu.max", "150000 100000\n"},
                                {"pod/memory.max", "max\n"},
                                {"pod/job/cpu.max", "max 100000\n"},
                                {"pod/job/memory.max", "2000000000\n"}});
  CHECK(quota.cores == 1.5 && quota.bytes == 2e9);
}

void a_container_of_version_one_sees_its_group_as_the_root() {
  const Quota quota = quota_of({{"own", "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a\n"},
                                {"cpu,cpuacct/cpu.cfs_quota_us", "300000\n"},
                                {"cpu,cpuacct/cpu.cfs_period_us", "100000\n"},
                                {"memory/memory.limit_in_bytes", "5000\n"}});
  CHECK(quota.cores == 3 && quota.bytes == 5000);
}

void no_limit_and_odd_files_leave_the_machines_own() {
  for (const Quota quota : {quota_of({}), quota_of({{"own", "odd\n:\n1:cpu:\n"},
                                                    {"cpu/cpu.cfs_quota_us", "-1\n"},
                                                    {"cpu/cpu.cfs_period_us", "100000\n"}})})
    CHECK(std::isinf(quota.cores) && std::isinf(quota.bytes));
  CHECK(freqtrack::detail::available_cores() >= 1);
}

}  // namespace

int main() {
  return testing::run({a_parents_limit_binds_its_children,
                       a_container_of_version_one_sees_its_group_as_the_root,
                       no_limit_and_odd_files_leave_the_machines_own});
}
