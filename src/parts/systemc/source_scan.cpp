#include "parts/systemc/source_scan.hpp"

#include <algorithm>
#include <unordered_set>

#include "foreign/libraries.hpp"

namespace looprig::systemc {
namespace {

constexpr std::string_view keywords =
    " alignas alignof and and_eq asm auto bitand bitor bool break case catch char char16_t char32_t"
    " class compl const const_cast constexpr continue decltype default delete do double"
    " dynamic_cast else enum explicit export extern false float for friend goto if inline int long"
    " mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public"
    " register reinterpret_cast return short signed sizeof static static_assert static_cast struct"
    " switch template this thread_local throw true try typedef typeid typename typeof union"
    " unsigned using virtual void volatile wchar_t while xor xor_eq defined ";

bool is_word_letter(char letter) {
  return std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_';
}

bool may_name_member(std::string_view word) {
  const bool is_reserved =
      word.size() > 1 && word[0] == '_' && (word[1] == '_' || std::isupper(word[1]) != 0);
  return std::isdigit(word[0]) == 0 && !is_reserved &&
         keywords.find(" " + std::string(word) + " ") == std::string_view::npos;
}

class Scanner {
 public:
  Scan run(std::string_view text) && {
    while (!text.empty()) {
      const std::string_view line = text.substr(0, text.find('\n'));
      text.remove_prefix(std::min(line.size() + 1, text.size()));
      line.starts_with("# ") ? enter_file(line) : read_words(line);
    }
    return std::move(scan_);
  }

 private:
  /// A line such as `# 12 "file" 3`, where the flag 3 marks text from a system header.
  void enter_file(std::string_view line) {
    const std::size_t open = line.find('"');
    const std::size_t close = line.rfind('"');
    if (open == close) return;
    is_users_ = line.find('3', close) == std::string_view::npos;
    std::string path;
    for (std::size_t i = open + 1; i < close; ++i) path += line[line[i] == '\\' ? ++i : i];
    if (is_users_ && path.starts_with('/') && !path.ends_with('/'))
      foreign::add_once(scan_.files, path);
  }

  void read_words(std::string_view line) {
    for (const auto* at = line.begin();
         (at = std::find_if(at, line.end(), is_word_letter)) != line.end();) {
      const std::string_view word(at, std::find_if_not(at, line.end(), is_word_letter));
      at = word.end();
      follow_class_head(word);
      if (is_users_ && seen_.insert(word).second && may_name_member(word))
        scan_.names.emplace_back(word);
    }
  }

  /// Finds `struct NAME : public sc_core::sc_module` and its variants.
  void follow_class_head(std::string_view word) {
    if (word == "sc_module" && !class_name_.empty())
      foreign::add_once(scan_.modules, std::string(class_name_));
    if (word != "public" && word != "final" && word != "sc_core") class_name_ = {};
    if (is_users_ && (last_word_ == "struct" || last_word_ == "class")) class_name_ = word;
    last_word_ = word;
  }

  Scan scan_;
  bool is_users_ = false;
  std::unordered_set<std::string_view> seen_;
  std::string_view last_word_;
  std::string_view class_name_;
};

}  // namespace

Scan scan(std::string_view preprocessed) { return Scanner().run(preprocessed); }

}  // namespace looprig::systemc
