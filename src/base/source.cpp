#include "base/source.hpp"

#include <algorithm>
#include <string_view>

namespace looprig::base {
namespace {

/// Each place holds a copy of its line. A generated file on one line would need the square of its
/// length for that, so there a place is only a count of bytes.
constexpr std::size_t longest_excerpt = 1 << 14;

int count_characters(std::string_view text) {
  return static_cast<int>(std::count_if(text.begin(), text.end(), [](char byte) {
    return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80U;
  }));
}

}  // namespace

SourceFile::SourceFile(std::string path, std::string text)
    : path_(std::move(path)), text_(std::move(text)), line_starts_{0} {
  for (auto at = text_.find('\n'); at != std::string::npos; at = text_.find('\n', at + 1)) {
    line_starts_.push_back(static_cast<std::uint32_t>(at + 1));
  }
}

Place SourceFile::locate(std::uint32_t begin, std::uint32_t end) const {
  begin = std::min(begin, static_cast<std::uint32_t>(text_.size()));
  const auto next_line = std::upper_bound(line_starts_.begin(), line_starts_.end(), begin);
  const std::uint32_t start = *(next_line - 1);
  const int number = static_cast<int>(next_line - line_starts_.begin());
  const std::size_t length = (next_line != line_starts_.end() ? *next_line : text_.size()) - start;
  if (length > longest_excerpt) return {path_, number, static_cast<int>(begin - start) + 1, 1, ""};
  std::string_view line = std::string_view(text_).substr(start);
  line = line.substr(0, line.find_first_of("\r\n"));
  const std::size_t offset = std::min<std::size_t>(begin - start, line.size());
  return {path_, number, count_characters(line.substr(0, offset)) + 1,
          std::max(1, count_characters(line.substr(offset, std::max(begin, end) - begin))),
          std::string(line)};
}

}  // namespace looprig::base
