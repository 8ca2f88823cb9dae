#include "base/plain_source.hpp"

#include <algorithm>
#include <filesystem>
#include <map>

#include "base/diagnostic.hpp"
#include "base/text_file.hpp"

namespace looprig::base {
namespace {

std::filesystem::path whole_path(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::absolute(path, ignored).lexically_normal();
}

std::string root_of_copies(const TemporaryFolder& scratch) {
  return whole_path(scratch.path()) / "decoded";
}

/// What follows each `include` in quotes or angle brackets. One too many does no harm.
std::vector<std::string> included_names(std::string_view text) {
  constexpr std::string_view word = "include";
  constexpr std::size_t longest_name = 1000;
  std::vector<std::string> names;
  for (auto at = text.find(word); at != std::string_view::npos; at = text.find(word, at + 1)) {
    std::string_view rest = text.substr(at + word.size(), longest_name);
    rest.remove_prefix(std::min(rest.find_first_not_of(" \t"), rest.size()));
    if (!rest.starts_with('"') && !rest.starts_with('<')) continue;
    names.emplace_back(rest.substr(1, rest.find_first_of("\">\n", 1) - 1));
  }
  return names;
}

}  // namespace

bool is_plain(std::string_view bytes) {
  const auto has = [&](char byte) { return bytes.find(byte) != std::string_view::npos; };
  return !bytes.starts_with("\xEF\xBB\xBF") && !has('\0') && !has('\x1A') &&
         (has('\n') || !has('\r'));
}

std::string plain_bytes(std::string bytes) {
  try {
    return is_plain(bytes) ? std::move(bytes) : decode_text(bytes, {});
  } catch (const Error&) {
    return bytes;
  }
}

std::string plain_source(const std::string& path, const std::vector<std::string>& include_folders,
                         const TemporaryFolder& scratch) {
  // Through a link to its own folder, a file has ever new names.
  constexpr std::size_t most_files = 10'000;
  std::map<std::filesystem::path, std::string> texts;
  bool are_plain = true;
  std::error_code ignored;
  for (std::vector pending = {whole_path(path)}; !pending.empty();) {
    const std::filesystem::path file = std::move(pending.back());
    pending.pop_back();
    const auto [entry, is_new] = texts.try_emplace(file);
    if (!is_new) continue;
    const std::string bytes = read_bytes(file);
    const std::string& text = entry->second = plain_bytes(bytes);
    if (texts.size() == 1 && !is_plain(text)) decode_text(bytes, path);  // It says why not.
    are_plain = are_plain && text == bytes;
    std::vector<std::filesystem::path> folders = {file.parent_path()};
    folders.insert(folders.end(), include_folders.begin(), include_folders.end());
    for (const std::string& name : included_names(text)) {
      const auto folder = std::ranges::find_if(
          folders, [&](const auto& each) { return is_regular_file(each / name, ignored); });
      if (folder != folders.end() && texts.size() < most_files)
        pending.push_back(whole_path(*folder / name));
    }
  }
  if (are_plain) return path;
  for (const auto& [file, text] : texts) scratch.write(copy_of(file, scratch), text);
  return copy_of(path, scratch);
}

std::vector<std::string> plain_arguments(const std::string& path,
                                         const std::vector<std::string>& options,
                                         const TemporaryFolder& scratch) {
  std::vector<std::string> folders;
  std::vector<std::string> arguments;
  for (const std::string& option : options) {
    if (option.starts_with("-I") && option.size() > 2)
      arguments.push_back("-I" + copy_of(folders.emplace_back(option.substr(2)), scratch));
    arguments.push_back(option);
  }
  const std::string copy = plain_source(path, folders, scratch);
  if (copy == path) return {};
  arguments.insert(arguments.end(), {"-fdebug-prefix-map=" + root_of_copies(scratch) + "=", copy});
  return arguments;
}

std::string copy_of(const std::string& path, const TemporaryFolder& scratch) {
  return root_of_copies(scratch) + whole_path(path).string();
}

std::string with_originals(std::string text, const TemporaryFolder& scratch) {
  const std::string root = root_of_copies(scratch);
  for (auto at = text.find(root); at != std::string::npos; at = text.find(root, at))
    text.erase(at, root.size());
  return text;
}

}  // namespace looprig::base
