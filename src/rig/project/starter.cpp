#include "rig/project/starter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "base/installation.hpp"
#include "base/names.hpp"
#include "base/output.hpp"
#include "base/suggest.hpp"
#include "base/text_file.hpp"

namespace looprig::rig {
namespace {

namespace fs = std::filesystem;

/// Contents by their paths within the project.
using Files = std::map<std::string, std::string>;

fs::path data_folder() {
  if (const std::optional<std::string> folder = base::data_folder()) return *folder;
  throw base::Error("file-not-found", "Looprig's examples are not where its program is")
      .help("install it again, or run it from where it was built");
}

std::string summary_of(const std::string& text) {
  std::string summary;
  for (std::size_t at = 0; at < text.size() && text.compare(at, 2, "# ") == 0;) {
    const std::size_t end = std::min(text.find('\n', at), text.size());
    summary += text.substr(at + 2, end - at - 2) + ' ';
    at = end + 1;
  }
  return summary.substr(0, summary.find(". "));
}

void add_folder(const fs::path& from, const fs::path& to, Files& files) {
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(from)) {
    if (entry.is_regular_file())
      files[to / entry.path().lexically_relative(from)] = base::read_bytes(entry.path());
  }
}

/// An example finds its images in Looprig's build folder, and a project in its own.
void take_images(const fs::path& data, Files& files) {
  constexpr std::string_view above = "../../";
  const std::string mark = std::string(above) + "build/firmware/";
  for (auto& [name, text] : files) {
    if (!name.ends_with(".toml")) continue;
    for (std::size_t at = 0; (at = text.find(mark, at)) != std::string::npos;) {
      text.erase(at, above.size());
      const std::string image = text.substr(at, text.find_first_of("\"' \n", at) - at);
      if (is_regular_file(data / image)) files[image] = base::read_bytes(data / image);
    }
  }
}

bool add_firmware_build(const fs::path& data, Files& files) {
  std::string includes;
  for (const auto& file : files) {
    if (file.first.ends_with("firmware.cmake"))
      includes += fmt::format("include({})\n", file.first);
  }
  if (includes.empty()) return false;
  add_folder(data / "firmware", "board", files);
  files.erase("board/CMakeLists.txt");
  files["CMakeLists.txt"] =
      "# Builds the firmware: cmake -B build && cmake --build build\n"
      "cmake_minimum_required(VERSION 3.25)\n"
      "project(firmware NONE)\n\n"
      "include(board/toolchain.cmake)\n" +
      includes;
  return true;
}

}  // namespace

std::vector<Example> examples() {
  std::vector<Example> found;
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(data_folder() / "examples", ignored)) {
    const fs::path rig = entry.path() / "rig.toml";
    if (exists(rig, ignored))
      found.push_back({entry.path().filename(), summary_of(base::read_text(rig))});
  }
  std::ranges::sort(found, {}, &Example::name);
  return found;
}

Project start_project(const std::string& folder, const std::string& example) {
  const std::vector<std::string> names = base::names_of(examples());
  if (std::ranges::count(names, example) == 0) {
    throw base::with_suggestion({"usage", "there is no example " + example}, example, names)
        .help("looprig new --list names them");
  }
  std::error_code ignored;
  if (fs::exists(folder, ignored) &&
      !(fs::is_directory(folder, ignored) && fs::is_empty(folder, ignored))) {
    throw base::Error("would-overwrite", folder + " is there already")
        .help("name a new or empty folder");
  }

  const fs::path data = data_folder();
  Files files;
  add_folder(data / "examples" / example, "", files);
  take_images(data, files);
  Project project = {.files = {}, .has_firmware = add_firmware_build(data, files)};
  std::vector<base::ArchiveEntry> entries;
  for (auto& [name, bytes] : files) {
    project.files.push_back(name);
    entries.push_back({name, std::move(bytes)});
  }
  base::write_folder(folder, entries);
  return project;
}

}  // namespace looprig::rig
