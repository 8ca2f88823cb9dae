#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace looprig::base {

/// How much one archive may unpack to.
struct ArchiveLimits {
  std::uint64_t bytes = std::uint64_t{4} << 30;
  std::uint64_t entries = 200'000;
};

/// Unpacks a zip file into `folder`, which exists, and returns the bytes written. A backslash in a
/// name separates folders, and a link becomes a plain file. Throws `base::Error`, which calls the
/// archive `shown`: before anything is written if a name leaves the folder or the stated sizes pass
/// the limits, and as soon as an entry outgrows its stated size.
std::uint64_t unpack_archive(const std::string& path, const std::string& shown,
                             const std::string& folder, const ArchiveLimits& limits = {});

struct ArchiveEntry {
  std::string name;  ///< UTF-8, with `/` between folders.
  std::string bytes;
};

/// Writes a zip file, whose bytes depend on the entries alone. An older file at `path` is replaced
/// only on success. Throws `base::Error`.
void write_archive(const std::string& path, const std::vector<ArchiveEntry>& entries);

}  // namespace looprig::base
