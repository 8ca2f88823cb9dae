#include "rig/distributed/shipping.hpp"

#include <algorithm>
#include <array>
#include <filesystem>
#include <set>

#include "base/hash.hpp"
#include "base/text_file.hpp"
#include "modelica/search_path.hpp"

namespace looprig::rig {
namespace {

namespace fs = std::filesystem;
using cluster::Topic;

/// What a source may include or name without the rig's knowing.
constexpr std::array<std::string_view, 24> includable = {
    ".c",     ".cc", ".cpp", ".cxx", ".h",   ".hh",   ".hpp", ".inc",
    ".v",     ".vh", ".sv",  ".svh", ".vhd", ".vhdl", ".mo",  ".order",
    ".scxml", ".js", ".fmu", ".ssv", ".ssm", ".txt",  ".hex", ".mem"};
constexpr int deepest_include = 3;
constexpr std::size_t most_entries_beside_a_source = 5000;

struct Manifest {
  std::string folder;
  std::vector<std::string> search_path;  ///< MODELICAPATH
  std::vector<std::string> paths;
  std::vector<std::string> hashes;

  void transfer(cluster::Archive& archive) {
    cluster::transfer_all(archive, folder, search_path, paths, hashes);
  }
};

class Collector {
 public:
  /// A file, or all within a folder.
  void add(const std::string& path) {
    if (path.empty()) return;
    if (fs::is_regular_file(path, ignored_)) files_.insert(normal(path));
    if (fs::is_directory(path, ignored_)) walk(path, false);
  }

  void add_source(const std::string& path) {
    add(path);
    if (!fs::is_regular_file(path, ignored_)) return;
    const fs::path folder = fs::path(normal(path)).parent_path();
    if (fs::exists(folder / "package.mo", ignored_)) {
      fs::path top = folder;
      while (top != top.root_path() && fs::exists(top.parent_path() / "package.mo", ignored_))
        top = top.parent_path();
      walk(top, false);
    } else if (is_includable(path) || extension_of(path) == ".ssd") {
      walk(folder, true);
    }
  }

  /// Any text may name something that the part reads, but for a log, which it writes.
  void add_keys(const Option& option) {
    for (const Option& member : option.members) add_keys(member);
    const bool is_text = option.type == Option::Type::text || option.type == Option::Type::word;
    if (!is_text || option.text.empty() || option.name == "log") return;
    const std::string path = option.as_path();
    if (fs::is_directory(path, ignored_)) return walk(path, true);
    add_source(path);
  }

  /// A Modelica model names its tables in parameters.
  void add_parameter(const Setting& parameter) {
    const std::string& value = parameter.value;
    const bool is_quoted = value.size() > 2 && value.front() == '"' && value.back() == '"';
    const std::string path = is_quoted ? value.substr(1, value.size() - 2) : value;
    if (fs::is_regular_file(path, ignored_)) add(path);
  }

  std::vector<std::string> files() const { return {files_.begin(), files_.end()}; }

 private:
  static bool is_includable(const std::string& path) {
    return std::ranges::count(includable, extension_of(path)) > 0;
  }

  std::string normal(const fs::path& path) {
    return fs::absolute(path, ignored_).lexically_normal();
  }

  void walk(const fs::path& folder, bool only_includable) {
    if (!walked_.emplace(normal(folder), only_includable).second) return;
    std::size_t entries = 0;
    fs::recursive_directory_iterator entry(folder, fs::directory_options::skip_permission_denied,
                                           ignored_);
    for (; entry != fs::end(entry); entry.increment(ignored_)) {
      if (only_includable && ++entries > most_entries_beside_a_source) return;
      const bool is_hidden = entry->path().filename().string().starts_with('.');
      if (is_hidden || (only_includable && entry.depth() >= deepest_include))
        entry.disable_recursion_pending();
      if (is_hidden || !entry->is_regular_file(ignored_)) continue;
      if (!only_includable || is_includable(entry->path())) files_.insert(normal(entry->path()));
    }
  }

  std::set<std::string> files_;
  std::set<std::pair<std::string, bool>> walked_;
  std::error_code ignored_;
};

/// Empty for a file that cannot be read.
std::string hash_of_file(const std::string& path) {
  try {
    return base::content_hash(base::read_bytes(path));
  } catch (const base::Error&) {
    return {};
  }
}

Manifest make_manifest(const DistributedRun& run, const Description& description) {
  Manifest manifest = {fs::current_path(), modelica::search_path(), {}, {}};
  for (std::string& path : source_files(run, description)) {
    std::string hash = hash_of_file(path);
    if (hash.empty()) continue;
    manifest.paths.push_back(std::move(path));
    manifest.hashes.push_back(std::move(hash));
  }
  return manifest;
}

}  // namespace

std::vector<std::string> source_files(const DistributedRun& run, const Description& description) {
  Collector collector;
  collector.add_source(run.run.source.path);
  collector.add(run.ranks.placement);
  for (const std::string& path : description.input_files) collector.add(path);
  for (const std::string& path : description.libraries) collector.add(path);
  for (const std::string& path : modelica::search_path()) collector.add(path);
  collector.add_keys(description.sections);
  for (const PartDescription& part : description.parts) {
    // The parts of an SSP are unpacked from it on each rank.
    if (description.system_file.empty()) collector.add_source(part.source);
    collector.add_keys(part.options);
    for (const Setting& parameter : part.parameters) collector.add_parameter(parameter);
  }
  return collector.files();
}

void ship_sources(cluster::Post& post, const DistributedRun& run, const Description& description) {
  std::optional<Manifest> manifest;
  int strangers = 0;
  for (int rank = 1; rank < post.ranks(); ++rank) {
    const bool is_stranger = !post.transport().shares_files(rank);
    if (is_stranger && !manifest) manifest = make_manifest(run, description);
    post.send(rank, Topic::manifest, is_stranger ? manifest : std::nullopt);
    strangers += is_stranger ? 1 : 0;
  }
  for (; strangers > 0; --strangers) {
    const cluster::Letter letter = post.await([](Topic topic) { return topic == Topic::lack; });
    std::vector<std::uint64_t> lacking;
    letter.read(lacking);
    for (const std::uint64_t index : lacking)
      post.send(letter.from, Topic::sources, base::read_bytes(manifest.value().paths[index]));
  }
}

std::optional<Sources> Sources::receive(cluster::Post& post) {
  const auto await = [&](Topic wanted, auto& content) {
    const cluster::Letter letter =
        post.await([&](Topic topic) { return topic == wanted || topic == Topic::halt; });
    if (letter.topic() == wanted) letter.read(content);
    return letter.topic() == wanted;
  };
  std::optional<Manifest> manifest;
  if (!await(Topic::manifest, manifest)) return std::nullopt;
  Sources sources;
  if (!manifest) return sources;
  std::vector<std::uint64_t> lacking;
  for (std::size_t i = 0; i < manifest->paths.size(); ++i) {
    if (hash_of_file(manifest->paths[i]) != manifest->hashes[i]) lacking.push_back(i);
  }
  post.send(cluster::root_rank, Topic::lack, lacking);

  std::error_code ignored;
  if (!lacking.empty() || !fs::is_directory(manifest->folder, ignored)) {
    sources.copy_ = std::make_unique<base::TemporaryFolder>();
    for (std::size_t i = 0; i < manifest->paths.size(); ++i) {
      const std::string& path = manifest->paths[i];
      std::string bytes;
      if (!std::ranges::binary_search(lacking, i)) {
        bytes = base::read_bytes(path);
      } else if (!await(Topic::sources, bytes)) {
        return std::nullopt;
      }
      sources.copy_->write(path.substr(1), bytes);
    }
    fs::create_directories(sources.copy_->path() + manifest->folder, ignored);
  }
  sources.redirect(manifest->folder);
  fs::current_path(manifest->folder, ignored);
  std::string search;
  for (std::string& folder : manifest->search_path) {
    sources.redirect(folder);
    search += (search.empty() ? "" : ":") + folder;
  }
  setenv("MODELICAPATH", search.c_str(), 1);
  return sources;
}

void Sources::redirect(std::string& path) const {
  std::error_code ignored;
  if (copy_ && path.starts_with('/') && fs::exists(copy_->path() + path, ignored))
    path = copy_->path() + path;
}

void Sources::redirect(Option& option) const {
  for (Option& member : option.members) redirect(member);
  if (option.text.size() > 1) redirect(option.text);
}

void Sources::redirect(DistributedRun& run) const {
  Source& source = run.run.source;
  redirect(source.path);
  redirect(run.ranks.placement);
  for (std::string& path : source.libraries) redirect(path);
  for (std::string& path : source.inputs) redirect(path);
}

void Sources::redirect(Description& description) const {
  for (std::string& path : description.libraries) redirect(path);
  redirect(description.sections);
  for (PartDescription& part : description.parts) {
    redirect(part.source);
    redirect(part.options);
  }
}

}  // namespace looprig::rig
