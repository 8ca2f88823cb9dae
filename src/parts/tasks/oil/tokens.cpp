#include "parts/tasks/oil/tokens.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <filesystem>

#include "base/text_file.hpp"
#include "base/words.hpp"

namespace looprig::tasks::oil {
namespace {

namespace fs = std::filesystem;

/// A few files that each include the next twice would otherwise never end.
constexpr std::size_t most_files = 10'000;
constexpr std::size_t most_included_bytes = 64 << 20;
constexpr std::size_t most_tokens = 2'000'000;

using base::is_digit;
bool is_word(char letter) {
  return letter == '_' || std::isalnum(static_cast<unsigned char>(letter)) != 0;
}

struct Reading {
  const std::vector<std::string>& folders;
  Document& document;
  std::vector<Token> tokens = {};
  std::size_t included_bytes = 0;
  std::vector<std::string> open = {};  ///< The files that are being read, outermost first.
};

class Scanner {
 public:
  Scanner(Reading& reading, const std::string& path)
      : reading_(reading),
        file_(*reading.document.files.emplace_back(
            std::make_unique<base::SourceFile>(path, base::read_text(path)))),
        text_(file_.text()) {}

  void scan() {
    reading_.open.push_back(file_.path());
    while (skip_blanks()) {
      const char letter = peek();
      if (letter == '#') {
        directive();
      } else if (letter == '"' || letter == '\'') {
        add(Token::Type::text, quoted(letter));
      } else if (is_digit(letter) || ((letter == '-' || letter == '+') && is_digit(peek(1)))) {
        number();
      } else if (is_word(letter)) {
        add(Token::Type::name, word());
      } else {
        mark();
      }
    }
    reading_.open.pop_back();
    if (reading_.open.empty()) add(Token::Type::end, "");
  }

 private:
  char peek(std::size_t ahead = 0) const {
    return at_ + ahead < text_.size() ? text_[at_ + ahead] : '\0';
  }
  base::Span span() const {
    return {&file_, static_cast<std::uint32_t>(begin_), static_cast<std::uint32_t>(at_)};
  }
  base::Error error(std::string message) const {
    return {"invalid-oil", std::move(message), span()};
  }
  void add(Token::Type type, std::string text, double number = 0) {
    if (reading_.tokens.size() == most_tokens)
      throw error(fmt::format("there are more than {} words and marks", most_tokens));
    reading_.tokens.push_back({type, std::move(text), number, span()});
  }

  /// Whether a token follows.
  bool skip_blanks() {
    for (begin_ = at_; at_ < text_.size(); begin_ = at_) {
      const std::string_view rest = text_.substr(at_);
      if (rest.starts_with("//")) {
        at_ = std::min(text_.find('\n', at_), text_.size());
      } else if (rest.starts_with("/*")) {
        at_ += 2;
        const std::size_t end = text_.find("*/", at_);
        if (end == std::string_view::npos) throw error("this comment never ends");
        at_ = end + 2;
      } else if (rest.starts_with("\u00a0")) {
        at_ += 2;
      } else if (static_cast<unsigned char>(peek()) <= ' ') {
        ++at_;
      } else {
        return true;
      }
    }
    return false;
  }

  std::string word() {
    const std::size_t first = at_;
    while (is_word(peek())) ++at_;
    return std::string(text_.substr(first, at_ - first));
  }

  void mark() {
    if (text_.substr(at_).starts_with("..")) {
      at_ += 2;
      return add(Token::Type::mark, "..");
    }
    const bool is_known = std::string_view("{}[];:,=").find(text_[at_++]) != std::string_view::npos;
    while ((static_cast<unsigned char>(peek()) & 0xc0) == 0x80) ++at_;
    std::string text(text_.substr(begin_, at_ - begin_));
    if (!is_known) throw error(fmt::format("`{}` has no meaning in OIL", text));
    add(Token::Type::mark, std::move(text));
  }

  /// Trampoline escapes a quote with a backslash. The standard does not, and lets a string end in
  /// one, as folders do on Windows; what follows the quote tells the two apart.
  std::string quoted(char quote) {
    std::string text;
    for (++at_; at_ < text_.size(); ++at_) {
      if (peek() == quote) {
        ++at_;
        return text;
      }
      if (peek() == '\\' && peek(1) == quote) {
        const std::size_t next = text_.find_first_not_of(" \t", at_ + 2);
        if (next < text_.size() && text_[next] != ';' && text_[next] != ':') ++at_;
      }
      text += peek();
    }
    at_ = begin_ + 1;
    throw error("this string never ends");
  }

  void number() {
    const double sign = peek() == '-' ? -1 : 1;
    if (!is_digit(peek())) ++at_;
    const bool is_hexadecimal = peek() == '0' && (peek(1) == 'x' || peek(1) == 'X');
    const std::size_t first = at_ + (is_hexadecimal ? 2 : 0);
    word();
    const bool is_real = !is_hexadecimal && peek() == '.' && peek(1) != '.';
    if (is_real) {
      ++at_;
      word();
    }
    const bool has_exponent =
        !is_hexadecimal &&
        text_.substr(first, at_ - first).find_first_of("eE") != std::string_view::npos;
    if (has_exponent && (peek() == '-' || peek() == '+')) {
      ++at_;
      word();
    }
    const std::string text(text_.substr(begin_, at_ - begin_));
    const char* end = text_.data() + at_;
    double real = 0;
    std::uint64_t whole = 0;
    const auto read = is_real || has_exponent ? std::from_chars(text_.data() + first, end, real)
                                              : std::from_chars(text_.data() + first, end, whole,
                                                                is_hexadecimal ? 16 : 10);
    if (read.ec == std::errc::result_out_of_range) throw error(text + " is too large");
    if (read.ec != std::errc{} || read.ptr != end) throw error(text + " is not a number");
    if (is_real || has_exponent) return add(Token::Type::real, text, sign * real);
    add(Token::Type::integer, text, sign * static_cast<double>(whole));
  }

  void directive() {
    at_ = std::min(text_.find_first_not_of(" \t", at_ + 1), text_.size());
    const std::string name = word();
    if (name != "include" && name != "includeifexists") {
      throw base::Error("unsupported", fmt::format("the directive #{} is not part of OIL", name),
                        span())
          .help("if the file is meant for the C preprocessor, pass it through `cpp -P` first");
    }
    skip_blanks();
    const char opening = peek();
    const std::size_t end = text_.find_first_of(opening == '<' ? ">\n" : "\"\n", at_ + 1);
    if ((opening != '<' && opening != '"') || end >= text_.size() || text_[end] == '\n') {
      throw error("#include needs a file, as \"name.oil\" or <name.oil>");
    }
    std::string file(text_.substr(at_ + 1, end - at_ - 1));
    std::ranges::replace(file, '\\', '/');
    at_ = end + 1;
    if (const std::optional<std::string> path = locate(file, opening == '<')) return include(*path);
    if (name == "includeifexists") return;
    throw base::Error("file-not-found", "there is no file " + file + " to include", span())
        .help("name its folder with the part's key `include`, or --option include=FOLDER");
  }

  /// Angle brackets look in the given folders first, and quotes beside the including file.
  std::optional<std::string> locate(const std::string& name, bool is_angled) const {
    std::vector<fs::path> folders(reading_.folders.begin(), reading_.folders.end());
    folders.insert(is_angled ? folders.end() : folders.begin(),
                   fs::path(file_.path()).parent_path());
    folders.push_back(fs::path(reading_.open.front()).parent_path());
    for (const fs::path& folder : folders) {
      if (std::error_code ignored; fs::is_regular_file(folder / name, ignored)) {
        return (folder / name).string();
      }
    }
    return std::nullopt;
  }

  void include(const std::string& path) {
    for (const std::string& open : reading_.open) {
      if (std::error_code ignored; fs::equivalent(open, path, ignored)) {
        throw error(path + " includes itself");
      }
    }
    if (reading_.document.files.size() == most_files) {
      throw error(fmt::format("more than {} files are included", most_files));
    }
    Scanner scanner(reading_, path);
    reading_.included_bytes += scanner.text_.size();
    if (reading_.included_bytes > most_included_bytes)
      throw error(fmt::format("more than {} MiB are included", most_included_bytes >> 20));
    scanner.scan();
  }

  Reading& reading_;
  const base::SourceFile& file_;
  std::string_view text_;
  std::size_t begin_ = 0;  ///< Of the token.
  std::size_t at_ = 0;
};

}  // namespace

std::vector<Token> read_tokens(const std::string& path,
                               const std::vector<std::string>& include_folders,
                               Document& document) {
  Reading reading = {include_folders, document};
  Scanner(reading, path).scan();
  return std::move(reading.tokens);
}

}  // namespace looprig::tasks::oil
