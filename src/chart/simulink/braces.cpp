#include "chart/simulink/braces.hpp"

#include <fmt/core.h>

#include "base/diagnostic.hpp"

namespace looprig::chart::simulink {
namespace {

bool is_space(char letter) { return letter == ' ' || letter == '\t' || letter == '\n'; }

class BraceParser {
 public:
  BraceParser(const base::SourceFile& file, tree::Storage& storage)
      : file_(file), text_(file.text()), storage_(storage) {}

  void read_body(Section& section, int depth) {
    if (depth > tree::deepest_section) throw error("sections are nested too deeply", section.span);
    while (skip_space()) {
      if (text_[at_] == '}') {
        if (depth == 0) throw error("this brace closes nothing", span(at_, at_ + 1));
        ++at_;
        return;
      }
      read_entry(section, depth);
    }
    if (depth > 0) {
      throw error(fmt::format("the file ends inside the section {}", section.name), section.span);
    }
  }

 private:
  base::Span span(std::size_t begin, std::size_t end) const {
    return {&file_, static_cast<std::uint32_t>(begin), static_cast<std::uint32_t>(end)};
  }
  static base::Error error(std::string message, const base::Span& where) {
    return {"bad-simulink-file", std::move(message), where};
  }
  char peek() const { return at_ < text_.size() ? text_[at_] : '\n'; }
  std::size_t line_end() const { return std::min(text_.find('\n', at_), text_.size()); }

  /// False at the end of the file.
  bool skip_space() {
    while (at_ < text_.size() && (is_space(text_[at_]) || text_[at_] == '#')) {
      at_ = text_[at_] == '#' ? line_end() : at_ + 1;
    }
    return at_ < text_.size();
  }

  void read_entry(Section& section, int depth) {
    const std::size_t begin = at_;
    while (!is_space(peek()) && peek() != '{') ++at_;
    const std::string_view name = text_.substr(begin, at_ - begin);
    const base::Span where = span(begin, at_);
    if (name.find_first_of("\"\xc2\x1b") != std::string_view::npos) {
      throw error("this is no name; is a plain space missing after it?", where);
    }
    while (peek() == ' ' || peek() == '\t') ++at_;
    if (peek() == '{') {
      ++at_;
      section.children.push_back({name, where});
      read_body(section.children.back(), depth + 1);
      section.children.back().properties.shrink_to_fit();
    } else {
      section.properties.push_back(peek() == '"' ? read_string(name) : read_bare(name));
    }
  }

  Property read_bare(std::string_view name) {
    const std::size_t begin = at_;
    at_ = line_end();
    if (begin < at_ && text_[begin] == '[') {
      const std::size_t close = text_.find(']', begin);
      if (close == std::string_view::npos) throw error("this [ is never closed", span(begin, at_));
      at_ = std::max(at_, close + 1);
    }
    std::size_t end = at_;
    while (end > begin && is_space(text_[end - 1])) --end;
    return {name, text_.substr(begin, end - begin), span(begin, end)};
  }

  /// A long string goes on in further quoted pieces on the next lines.
  Property read_string(std::string_view name) {
    const std::size_t begin = at_;
    std::size_t end = at_;
    std::string value;
    do {
      read_piece(value);
      end = at_;
    } while (skip_space() && peek() == '"');
    const bool as_written = value.size() + 2 == end - begin;
    const std::string_view kept = as_written ? text_.substr(begin + 1, value.size())
                                             : storage_.texts.emplace_back(std::move(value));
    return {name, kept, span(begin, end)};
  }

  void read_piece(std::string& value) {
    const std::size_t begin = at_++;
    for (; peek() != '"'; ++at_) {
      if (peek() == '\n') throw error("this string is never closed", span(begin, at_));
      if (peek() != '\\') {
        value += peek();
        continue;
      }
      ++at_;
      if (peek() == '\n') throw error("this string is never closed", span(begin, at_));
      value += peek() == 'n' ? '\n' : peek() == 't' ? '\t' : peek() == 'r' ? '\r' : peek();
    }
    ++at_;
  }

  const base::SourceFile& file_;
  std::string_view text_;
  tree::Storage& storage_;
  std::size_t at_ = 0;
};

}  // namespace

Section parse_braces(const base::SourceFile& file, tree::Storage& storage) {
  Section root{"", {&file, 0, 0}};
  BraceParser(file, storage).read_body(root, 0);
  return root;
}

}  // namespace looprig::chart::simulink
