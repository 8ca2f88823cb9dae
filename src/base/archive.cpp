#include "base/archive.hpp"

#include <dlfcn.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <zip.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <ctime>
#include <filesystem>
#include <memory>

#include "base/diagnostic.hpp"
#include "base/output.hpp"

namespace looprig::base {
namespace {

/// libzip brings OpenSSL with it, which a run without archives should not have to load.
void* zip_symbol(const char* name) {
  static void* const library = ::dlopen(LOOPRIG_ZIP_LIBRARY, RTLD_LAZY | RTLD_LOCAL);
  void* symbol = library != nullptr ? ::dlsym(library, name) : nullptr;
  if (symbol == nullptr) {
    throw Error("missing-package", "zip archives need libzip, which cannot be loaded")
        .help("install the package libzip-dev");
  }
  return symbol;
}

#define LIBZIP(function) reinterpret_cast<decltype(&(function))>(zip_symbol(#function))

struct Closer {
  void operator()(zip_t* archive) const { LIBZIP(zip_discard)(archive); }
  void operator()(zip_file_t* file) const { LIBZIP(zip_fclose)(file); }
  void operator()(std::FILE* file) const { std::fclose(file); }
};
template <typename T>
using Open = std::unique_ptr<T, Closer>;

std::string reason_of(int code) {
  zip_error_t error;
  LIBZIP(zip_error_init_with_code)(&error, code);
  std::string text = LIBZIP(zip_error_strerror)(&error);
  LIBZIP(zip_error_fini)(&error);
  return text;
}

Error damaged(const std::string& shown, std::string_view reason) {
  return {"bad-archive", fmt::format("cannot unpack {}: {}", shown, reason)};
}

struct Member {
  zip_uint64_t index;
  std::string name;
  std::uint64_t size;
};

bool leaves_folder(const std::string& name) {
  const bool has_drive = name.size() > 1 && name[1] == ':';
  return name.starts_with('/') || has_drive || ("/" + name + "/").find("/../") != std::string::npos;
}

/// Such a file takes several times its size in memory.
bool is_read_as_tree(const std::string& name) {
  return name.ends_with(".ssd") || (name.ends_with(".xml") && !name.starts_with("resources/"));
}

Error too_large(const std::string& shown, std::uint64_t limit, std::string_view unit) {
  return Error("archive-too-large",
               fmt::format("{} unpacks to more than the limit of {} {}", shown, limit, unit));
}

std::vector<Member> checked_members(zip_t* archive, const std::string& shown,
                                    const ArchiveLimits& limits) {
  const auto count = static_cast<zip_uint64_t>(LIBZIP(zip_get_num_entries)(archive, 0));
  if (count > limits.entries) throw too_large(shown, limits.entries, "files");
  std::vector<Member> members;
  std::uint64_t room = limits.bytes;
  const std::uint64_t largest_tree = std::max(limits.bytes, ArchiveLimits{}.bytes) / 16;
  for (zip_uint64_t index = 0; index < count; ++index) {
    zip_stat_t facts;
    if (LIBZIP(zip_stat_index)(archive, index, ZIP_FL_ENC_GUESS, &facts) != 0) {
      throw damaged(shown, LIBZIP(zip_strerror)(archive));
    }
    std::string name = facts.name;
    std::replace(name.begin(), name.end(), '\\', '/');
    if (leaves_folder(name)) {
      throw Error("unsafe-archive",
                  fmt::format("{} holds '{}', which lies outside its folder", shown, facts.name));
    }
    if (facts.size > room) {
      throw too_large(shown, limits.bytes, "bytes").help("--unpack-limit raises the limit");
    }
    if (is_read_as_tree(name) && facts.size > largest_tree) {
      throw too_large(fmt::format("{} in {}", name, shown), largest_tree, "bytes")
          .help("XML may take a sixteenth of --unpack-limit");
    }
    room -= facts.size;
    members.push_back({index, std::move(name), facts.size});
  }
  return members;
}

void extract(zip_t* archive, const Member& member, const std::string& shown,
             const std::string& target) {
  const Open<zip_file_t> source(LIBZIP(zip_fopen_index)(archive, member.index, 0));
  if (!source) throw damaged(shown, member.name + ": " + LIBZIP(zip_strerror)(archive));
  const Open<std::FILE> file(std::fopen(target.c_str(), "wbe"));
  if (!file && errno == ENOSPC) throw cannot_write(target, std::strerror(errno));
  if (!file) throw damaged(shown, member.name + ": " + std::strerror(errno));
  std::string buffer(std::min<std::uint64_t>(member.size + 1, 1 << 16), '\0');
  std::uint64_t written = 0;
  while (const zip_int64_t count = LIBZIP(zip_fread)(source.get(), buffer.data(), buffer.size())) {
    if (count < 0) {
      throw damaged(shown, member.name + ": " + LIBZIP(zip_file_strerror)(source.get()));
    }
    written += count;
    if (written > member.size) throw damaged(shown, member.name + " is longer than it says");
    if (std::fwrite(buffer.data(), count, 1, file.get()) != 1) {
      throw cannot_write(target, std::strerror(errno));
    }
  }
  if (std::fflush(file.get()) != 0) throw cannot_write(target, std::strerror(errno));
  // Archives made on Windows carry no modes, and some FMUs start programs of their own.
  ::fchmod(::fileno(file.get()), S_IRWXU);
}

/// Zip files hold local time, so the stamp is made in it.
std::time_t fixed_stamp() {
  std::tm date = {};
  date.tm_year = 100;
  date.tm_mday = 1;
  date.tm_isdst = -1;
  return std::mktime(&date);
}

}  // namespace

std::uint64_t unpack_archive(const std::string& path, const std::string& shown,
                             const std::string& folder, const ArchiveLimits& limits) {
  int code = 0;
  const Open<zip_t> archive(LIBZIP(zip_open)(path.c_str(), ZIP_RDONLY, &code));
  if (!archive) throw damaged(shown, reason_of(code));
  std::uint64_t total = 0;
  for (const Member& member : checked_members(archive.get(), shown, limits)) {
    const std::string target = folder + "/" + member.name;
    std::error_code failure;
    std::filesystem::create_directories(target.substr(0, target.rfind('/')), failure);
    if (failure) throw damaged(shown, member.name + ": " + failure.message());
    if (!target.ends_with('/')) extract(archive.get(), member, shown, target);
    total += member.size;
  }
  return total;
}

void write_archive(const std::string& path, const std::vector<ArchiveEntry>& entries) {
  int code = 0;
  Open<zip_t> archive(LIBZIP(zip_open)(path.c_str(), ZIP_CREATE | ZIP_TRUNCATE, &code));
  if (!archive) throw cannot_write(path, reason_of(code));
  const auto failure = [&] { return cannot_write(path, LIBZIP(zip_strerror)(archive.get())); };
  for (const ArchiveEntry& entry : entries) {
    zip_source_t* source =
        LIBZIP(zip_source_buffer)(archive.get(), entry.bytes.data(), entry.bytes.size(), 0);
    if (source == nullptr) throw failure();
    const zip_int64_t index =
        LIBZIP(zip_file_add)(archive.get(), entry.name.c_str(), source, ZIP_FL_ENC_UTF_8);
    if (index < 0) {
      LIBZIP(zip_source_free)(source);
      throw failure();
    }
    LIBZIP(zip_file_set_mtime)(archive.get(), index, fixed_stamp(), 0);
  }
  if (LIBZIP(zip_close)(archive.get()) != 0) throw failure();
  [[maybe_unused]] const zip_t* closed = archive.release();
}

}  // namespace looprig::base
