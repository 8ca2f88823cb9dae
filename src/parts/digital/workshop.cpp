#include "parts/digital/workshop.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "base/plain_source.hpp"
#include "base/text_file.hpp"
#include "base/words.hpp"

namespace looprig::digital {
namespace {

constexpr std::size_t most_lines = 12;

std::string compiler() {
  const char* chosen = std::getenv("LOOPRIG_CXX");
  return chosen != nullptr && *chosen != '\0' ? chosen : "c++";
}

bool is_on_path(const std::string& tool) {
  if (tool.find('/') != std::string::npos) return ::access(tool.c_str(), X_OK) == 0;
  const char* path = std::getenv("PATH");
  std::string folders = path != nullptr ? path : "/usr/bin";
  std::ranges::replace(folders, ':', '\n');
  return std::ranges::any_of(base::lines_of(folders), [&](const std::string& folder) {
    return ::access(fmt::format("{}/{}", folder, tool).c_str(), X_OK) == 0;
  });
}

/// Takes `/path:line:column:` from a message, and leaves what follows.
std::optional<base::Place> take_place(std::string& message) {
  const std::size_t start = message.find('/');
  for (std::size_t colon = message.find(':', start); colon != std::string::npos;
       colon = message.find(':', colon + 1)) {
    char* rest = nullptr;
    const long line = std::strtol(&message[colon + 1], &rest, 10);
    if (line <= 0 || *rest != ':') continue;
    const long column = std::strtol(rest + 1, &rest, 10);
    if (*rest != ':') continue;
    base::Place place = {message.substr(start, colon - start), static_cast<int>(line),
                         static_cast<int>(std::max(column, 1L)), 1, ""};
    place.path = absolute_path(place.path);
    const std::string bytes = foreign::contents_of(place.path);
    if (bytes.empty()) return std::nullopt;
    const std::vector<std::string> lines = base::lines_of(base::decode_text(bytes, place.path));
    if (line <= std::ssize(lines)) place.excerpt = lines[line - 1];
    message = rest + 1 + std::strspn(rest + 1, " ");
    return place;
  }
  return std::nullopt;
}

bool is_warning(const std::string& line) {
  return line.starts_with("%Warning") || line.find("warning:") != std::string::npos ||
         line.find("note:") != std::string::npos || line.starts_with(' ') ||
         line.starts_with("In file included");
}

/// `path`, or a link to it in `folder` if it has a letter in which a tool finds a meaning:
/// Verilator expands variables in a name, and neither GHDL nor an #include can quote one.
std::string plain_name(const std::filesystem::path& path, const base::TemporaryFolder& folder) {
  if (path.string().find_first_of("$\"\\\n") == std::string::npos) return path;
  std::string link = fmt::format("{}/{}{}", folder.path(), base::content_hash(path.string()),
                                 path.extension().string());
  std::error_code exists;
  std::filesystem::create_symlink(path, link, exists);
  return link;
}

}  // namespace

std::string absolute_path(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::weakly_canonical(std::filesystem::absolute(path, ignored), ignored);
}

std::string folder_of(const std::string& path) {
  return std::filesystem::path(absolute_path(path)).parent_path();
}

std::string plain_file(const std::string& path, const Sources& sources,
                       const base::TemporaryFolder& folder) {
  std::vector<std::string> folders;
  folders.reserve(sources.include_folders.size() + sources.files.size());
  for (const std::string& each : sources.include_folders) folders.push_back(absolute_path(each));
  for (const std::string& file : sources.files) folders.push_back(folder_of(file));
  return plain_name(base::plain_source(absolute_path(path), folders, folder), folder);
}

base::Finished Workshop::try_to_run(const std::vector<std::string>& command,
                                    const std::string& package) const {
  // With paths relative to the folder, ccache knows a build again although the folder is new.
  std::optional<base::Finished> finished = base::run_process(command, folder_.path());
  if (finished) return std::move(*finished);
  throw base::Error("missing-tool",
                    fmt::format("this part needs `{}`, which cannot be started", command.front()),
                    place_)
      .help("install the package " + package);
}

std::string Workshop::run(const std::vector<std::string>& command,
                          const std::string& package) const {
  base::Finished finished = try_to_run(command, package);
  if (finished.status != 0) throw failure(command.front(), finished.output);
  return std::move(finished.output);
}

std::string Workshop::compile(const std::vector<std::string>& arguments) const {
  std::vector<std::string> command = {compiler()};
  if (is_on_path("ccache") && is_on_path(compiler())) command.insert(command.begin(), "ccache");
  command.insert(command.end(), arguments.begin(), arguments.end());
  base::Finished finished = try_to_run(command, "g++");
  if (finished.status != 0) throw failure(compiler(), finished.output);
  return std::move(finished.output);
}

base::Error Workshop::failure(const std::string& tool, const std::string& output) const {
  std::vector<std::string> lines = base::lines_of(output);
  base::Diagnostic diagnostic = {.code = "design-build",
                                 .message = fmt::format("{} refuses the design", tool),
                                 .place = place_};
  for (std::string line : lines) {
    if (is_warning(line) || line.find("required from") != std::string::npos) continue;
    const std::optional<base::Place> place = take_place(line);
    if (!place || place->path.starts_with("/usr/")) continue;
    if (line.starts_with("error: ")) line.erase(0, line.find(' ') + 1);
    diagnostic.message = fmt::format("{} says: {}", tool, line);
    diagnostic.place = *place;
    diagnostic.place.path = base::with_originals(place->path, folder_);
    if (!base::is_plain(foreign::contents_of(place->path)))
      diagnostic.help = {"save this file as plain UTF-8, or name it in the key `sources`"};
    return base::Error(diagnostic);
  }
  lines.resize(std::min(lines.size(), most_lines));
  diagnostic.help = std::move(lines);
  return base::Error(diagnostic);
}

std::string cached_build(const Sources& sources, base::Hasher recipe,
                         const std::function<foreign::Artefact()>& build) {
  recipe.add(compiler()).add(sources.top);
  for (const std::string& file : sources.files) {
    recipe.add(std::filesystem::path(file).filename().string()).add(base::read_bytes(file));
  }
  for (const std::string& define : sources.defines) recipe.add("define").add(define);
  for (const auto& [name, value] : sources.parameters) recipe.add(name).add(value);
  const std::string anywhere = recipe.hex();
  for (const std::string& file : sources.files) recipe.add(absolute_path(file));
  for (const std::string& folder : sources.include_folders) recipe.add(absolute_path(folder));
  const std::string here = recipe.hex();

  const base::Cache cache = base::Cache::of_user();
  for (const std::string& key : {here, anywhere}) {
    if (auto known = foreign::recall(cache, key)) return std::move(known->bytes);
  }
  foreign::Artefact made = build();
  for (const std::string& file : sources.files) made.inputs.erase(absolute_path(file));
  const bool stands_alone = std::ranges::all_of(
      made.inputs, [](const auto& input) { return input.first.starts_with("/usr/"); });
  foreign::remember(cache, stands_alone ? anywhere : here, made);
  return std::move(made.bytes);
}

}  // namespace looprig::digital
