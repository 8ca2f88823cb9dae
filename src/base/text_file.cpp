#include "base/text_file.hpp"

#include <fmt/core.h>
#include <iconv.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>
#include <optional>
#include <string_view>

#include "base/limits.hpp"
#include "base/words.hpp"

namespace looprig::base {
namespace {

using namespace std::string_view_literals;

/// Empty when `bytes` are not valid in `encoding`.
std::optional<std::string> to_utf8(std::string& bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (converter == reinterpret_cast<iconv_t>(-1)) return std::nullopt;
  std::string text(3 * bytes.size(), '\0');
  char* from = bytes.data();
  char* to = text.data();
  std::size_t unread = bytes.size();
  std::size_t room = text.size();
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  if (unread > 0) return std::nullopt;
  text.resize(text.size() - room);
  return text;
}

bool is_utf8(std::string_view bytes) {
  int pending = 0;
  unsigned least = 0x80U;
  unsigned most = 0xBFU;
  for (const unsigned char byte : bytes) {
    if (pending > 0) {
      if (byte < least || byte > most) return false;
      --pending;
      least = 0x80U;
      most = 0xBFU;
    } else if (byte >= 0x80U) {
      if (byte < 0xC2U || byte > 0xF4U) return false;
      pending = byte < 0xE0U ? 1 : byte < 0xF0U ? 2 : 3;
      // These exclude overlong forms, surrogates, and what lies beyond Unicode.
      least = byte == 0xE0U ? 0xA0U : byte == 0xF0U ? 0x90U : 0x80U;
      most = byte == 0xEDU ? 0x9FU : byte == 0xF4U ? 0x8FU : 0xBFU;
    }
  }
  return pending == 0;
}

/// Null unless it is UTF-16 or UTF-32. Without a mark, UTF-16 shows by the zero halves of ASCII.
const char* wide_encoding_of(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (bytes.size() < 4 || bytes.size() % 2 != 0) return nullptr;
  if (bytes[0] != 0 && bytes[1] == 0 && bytes[3] == 0)
    return bytes[2] != 0 ? "UTF-16LE" : "UTF-32LE";
  if (bytes[0] == 0 && bytes[2] == 0 && bytes[3] != 0)
    return bytes[1] != 0 ? "UTF-16BE" : "UTF-32BE";
  return nullptr;
}

/// The code page that an XML declaration or a Simulink model names, if any.
std::string declared_encoding(std::string_view bytes) {
  constexpr std::size_t farthest = 4000;
  bytes = bytes.substr(0, farthest);
  const bool is_xml = bytes.starts_with("<?xml");
  if (is_xml) bytes = bytes.substr(0, bytes.find('>'));
  const std::size_t key = bytes.find(is_xml ? "encoding" : "SavedCharacterEncoding");
  const std::size_t quote = bytes.find_first_of("\"'", key);
  if (quote == std::string_view::npos) return {};
  bytes.remove_prefix(quote + 1);
  const std::string name = lower_case(bytes.substr(0, bytes.find_first_of("\"'")));
  // Bytes that got here are no Unicode, whatever they claim. Windows means its own superset by
  // Latin-1 and Shift JIS, and in the latter a backslash stays one.
  const bool is_name =
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_") == std::string::npos;
  if (!is_name || name.starts_with("utf") || name.starts_with("ucs") || name == "iso-8859-1")
    return {};
  return name == "shift_jis" ? "CP932" : name;
}

/// Lines that are UTF-8 stay, as they must in a file that was edited on two systems. The five bytes
/// that the code page leaves out are read as Windows does, so no comment makes a file unreadable.
std::string from_windows_1252(std::string_view bytes) {
  std::array<std::string, 128> letters;
  for (std::size_t i = 0; i < letters.size(); ++i) {
    std::string byte(1, static_cast<char>(0x80U + i));
    letters[i] = to_utf8(byte, "WINDOWS-1252").value_or("\xC2" + byte);
  }
  std::string text;
  text.reserve(bytes.size());
  while (!bytes.empty()) {
    const auto* end = std::ranges::find_if(bytes, [](char c) { return c == '\n' || c == '\r'; });
    const std::string_view line = bytes.substr(0, end - bytes.begin() + 1);
    bytes.remove_prefix(line.size());
    const bool stays = is_utf8(line);
    for (const char byte : line) {
      const auto code = static_cast<unsigned char>(byte);
      if (stays || code < 0x80U) {
        text += byte;
      } else {
        text += letters[code - 0x80U];
      }
    }
  }
  return text;
}

constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";

/// Empty for broken UTF-16 or UTF-32.
std::optional<std::string> in_utf8(std::string bytes) {
  if (const char* encoding = wide_encoding_of(bytes)) return to_utf8(bytes, encoding);
  if (is_utf8(bytes)) return bytes;
  if (bytes.starts_with(byte_order_mark)) bytes.erase(0, byte_order_mark.size());
  const std::string declared = declared_encoding(bytes);
  std::optional<std::string> text;
  if (!declared.empty()) text = to_utf8(bytes, declared.c_str());
  return text ? std::move(text) : from_windows_1252(bytes);
}

/// Old Windows tools end a file with Ctrl-Z, and data loggers fill its last block with zeros. Zeros
/// amid a line stay, since they show that the line was cut off.
void remove_padding(std::string& text) {
  const std::size_t last = text.find_last_not_of("\0\x1A\r\n"sv) + 1;
  const std::size_t padding = text.find_first_of("\0\x1A"sv, last);
  if (padding != std::string::npos && (padding > last || text[padding] != '\0'))
    text.resize(padding);
}

void unify_line_ends(std::string& text) {
  std::size_t kept = text.find('\r');
  if (kept == std::string::npos) return;
  for (std::size_t at = kept; at < text.size(); ++at) {
    if (text[at] != '\r') {
      text[kept++] = text[at];
    } else if (text[at + 1] != '\n') {
      text[kept++] = '\n';
    }
  }
  text.resize(kept);
}

Error unreadable(const std::string& path) {
  return {errno == ENOENT ? "file-not-found" : "unreadable-file",
          fmt::format("cannot read {}: {}", path, std::strerror(errno))};
}

}  // namespace

std::string read_bytes(const std::string& path) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rbe"),
                                                             std::fclose);
  struct stat status = {};
  if (!file || fstat(fileno(file.get()), &status) != 0) throw unreadable(path);
  const bool is_stream = !S_ISREG(status.st_mode);
  const std::size_t most = is_stream ? largest_stream : largest_file;
  const auto require_within_limit = [&](std::size_t size) {
    if (size < most) return;
    throw Error("limit", fmt::format("{} is too large: the limit for a {} is {} MiB", path,
                                     is_stream ? "pipe or device" : "file", most >> 20));
  };
  require_within_limit(status.st_size);
  // A pipe has no size, so the size is only a first guess.
  std::string bytes(is_stream ? 4096 : status.st_size + 1, '\0');
  std::size_t used = 0;
  while ((used += std::fread(&bytes[used], 1, bytes.size() - used, file.get())) == bytes.size()) {
    require_within_limit(used);
    bytes.resize(2 * used);
  }
  if (std::ferror(file.get()) != 0) throw unreadable(path);
  bytes.resize(used);
  return bytes;
}

std::string decode_text(std::string bytes, const std::string& path) {
  const bool is_workbook = bytes.starts_with("PK\3\4") || bytes.starts_with("\xD0\xCF\x11\xE0");
  std::optional<std::string> text = is_workbook ? std::nullopt : in_utf8(std::move(bytes));
  if (text && text->size() >= 2 * largest_file)
    throw Error("limit", path + " is too large in UTF-8");
  if (text) remove_padding(*text);
  if (!text || text->find('\0') != std::string::npos) {
    throw Error("not-text", fmt::format("{} is not a text file", path))
        .help(is_workbook ? "it is a workbook, a document or an archive; save a table as CSV"
                          : "it holds zero bytes or broken UTF-16; save it as plain text in UTF-8");
  }
  std::size_t marks = 0;
  while (std::string_view(*text).substr(marks).starts_with(byte_order_mark))
    marks += byte_order_mark.size();
  text->erase(0, marks);
  unify_line_ends(*text);
  return std::move(*text);
}

std::string read_text(const std::string& path) { return decode_text(read_bytes(path), path); }

}  // namespace looprig::base
