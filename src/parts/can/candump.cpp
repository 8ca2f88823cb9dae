#include "parts/can/candump.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstring>
#include <filesystem>

#include "base/diagnostic.hpp"
#include "base/output.hpp"
#include "base/sized_archive.hpp"
#include "base/text_file.hpp"
#include "parts/can/hex.hpp"

namespace looprig::can {
namespace {

std::string_view take_word(std::string_view& rest) {
  rest.remove_prefix(std::min(rest.find_first_not_of(" \t"), rest.size()));
  const std::string_view word = rest.substr(0, rest.find_first_of(" \t"));
  rest.remove_prefix(word.size());
  return word;
}

bool parse_bytes(std::string_view digits, std::vector<std::uint8_t>& bytes) {
  for (; !digits.empty(); digits.remove_prefix(2)) {
    const std::optional<std::uint32_t> byte = parse_hex(digits.substr(0, 2));
    if (!byte || digits.size() < 2) return false;
    bytes.push_back(*byte);
  }
  return true;
}

/// What follows the first `#`: data with an optional `_` and length code, `R` with an optional
/// length code, or a second `#` with flags and data.
bool parse_payload(std::string_view text, LoggedFrame& logged) {
  Frame& frame = logged.frame;
  logged.is_flexible = text.starts_with('#');
  if (logged.is_flexible) return text.size() >= 2 && parse_bytes(text.substr(2), logged.bytes);
  std::string_view code = text.substr(std::min(text.find('_'), text.size()));
  text.remove_suffix(code.size());
  frame.remote = text.starts_with('R') || text.starts_with('r');
  if (frame.remote && code.empty() && text.size() > 1) code = text;
  if (!frame.remote && (!parse_bytes(text, logged.bytes) || logged.bytes.size() > 8)) return false;
  frame.length_code = logged.bytes.size();
  for (int i = 0; i < frame.size(); ++i) frame.data |= std::uint64_t{logged.bytes[i]} << 8 * i;
  if (code.empty()) return true;
  frame.length_code = parse_hex(code.substr(1)).value_or(16);
  return code.size() == 2 && frame.length_code < 16 &&
         static_cast<std::size_t>(frame.size()) == logged.bytes.size();
}

bool parse_frame(std::string_view text, LoggedFrame& logged) {
  const std::size_t mark = text.find('#');
  const std::optional<std::uint32_t> id = parse_hex(text.substr(0, mark));
  if (!id || (mark != 3 && mark != 8) || (mark == 3 && *id >> 11 != 0)) return false;
  logged.frame = {*id, mark == 8};
  return parse_payload(text.substr(mark + 1), logged);
}

/// A double cannot hold the microseconds of a date exactly.
std::optional<long double> parse_stamp(std::string_view text) {
  if (!text.starts_with('(') || !text.ends_with(')')) return std::nullopt;
  long double seconds = 0;
  const auto [end, error] = std::from_chars(text.data() + 1, &text.back(), seconds);
  if (error != std::errc() || end != &text.back() || !(std::abs(seconds) < 1e18L))
    return std::nullopt;
  return seconds;
}

}  // namespace

std::vector<LoggedFrame> read_candump(const std::string& path) {
  constexpr std::uint32_t error_flag = 1U << 29;
  const base::SourceFile file(path, base::read_text(path));
  std::vector<LoggedFrame> frames;
  long double origin = 0;
  std::string_view text = file.text();
  for (int number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    std::string_view rest = line;
    const std::string_view stamp = take_word(rest);
    if (stamp.empty() || stamp.starts_with('#')) continue;
    take_word(rest);
    const std::optional<long double> seconds = parse_stamp(stamp);
    LoggedFrame logged = {.line = number};
    if (!seconds || !parse_frame(take_word(rest), logged) || logged.frame.id >> 30 != 0) {
      const auto begin = static_cast<std::uint32_t>(line.data() - file.text().data());
      throw base::Error("invalid-log", "this line is no frame of a candump log",
                        file.locate(begin, begin + line.size()))
          .help("`candump -L` writes lines such as (1700000000.250000) can0 123#DEADBEEF");
    }
    if ((logged.frame.id & error_flag) != 0) continue;
    if (frames.empty()) origin = std::floor(*seconds);
    logged.time = static_cast<double>(std::round((*seconds - origin) * 1e9L) / 1e9L);
    logged.stamp = stamp.substr(1, stamp.size() - 2);
    frames.push_back(std::move(logged));
  }
  return frames;
}

CandumpWriter::CandumpWriter(std::string path, std::string channel, const base::Place& place)
    : path_(std::move(path)), channel_(std::move(channel)), place_(place) {
  try {
    base::require_writable(path_);
  } catch (const base::Error& error) {
    throw base::Error(error.diagnostic().code, error.diagnostic().message, place_);
  }
  std::ranges::replace_if(
      channel_, [](unsigned char letter) { return letter <= ' '; }, '_');
}

CandumpWriter::~CandumpWriter() {
  if (file_ != nullptr) std::fclose(file_);
}

std::FILE* CandumpWriter::file() {
  if (file_ == nullptr) file_ = std::fopen(path_.c_str(), "we");
  require(file_ != nullptr);
  return file_;
}

void CandumpWriter::write(double seconds, const Frame& frame) {
  std::array<char, 32> text = {};
  char* end = put_id(text.data(), frame);
  *end++ = '#';
  end = put_data(end, frame);
  const int shown = std::min<int>(frame.length_code, 8);
  if (frame.remote) *end++ = 'R';
  if (frame.remote && shown > 0) end = put_hex(end, shown, 1);
  if (frame.length_code > shown) {
    *end++ = '_';
    put_hex(end, frame.length_code, 1);
  }
  const int count =
      std::fprintf(file(), "(%017.6f) %s %s\n", seconds, channel_.c_str(), text.data());
  require(count > 0);
  size_ += count;
}

void CandumpWriter::flush() { require(std::fflush(file()) == 0); }

void CandumpWriter::archive(base::StateArchive& archive) {
  const long written = size_;
  archive(size_);
  if (size_ >= written) {
    size_ = written;
    return;
  }
  require(std::fseek(file_, size_, SEEK_SET) == 0 && ftruncate(fileno(file_), size_) == 0);
}

void CandumpWriter::archive_text(base::StateArchive& archive) {
  flush();
  std::error_code ignored;
  const bool is_file = std::filesystem::is_regular_file(path_, ignored);
  std::string text = is_file ? base::read_bytes(path_) : "";
  base::archive_sized(archive, text);
  if (!archive.is_restoring()) return;
  if (is_file) std::rewind(file_);
  require(std::fwrite(text.data(), 1, text.size(), file_) == text.size());
  size_ = std::ssize(text);
}

void CandumpWriter::require(bool succeeded) const {
  if (succeeded) return;
  throw base::Error("cannot-write", fmt::format("cannot write {}: {}", path_, std::strerror(errno)),
                    place_);
}

}  // namespace looprig::can
