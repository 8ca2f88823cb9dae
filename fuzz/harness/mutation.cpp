#include "harness/mutation.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <random>
#include <vector>

namespace looprig::fuzz {
namespace {

constexpr auto edge_numbers = std::to_array<std::string_view>({"0",
                                                               "1",
                                                               "2",
                                                               "3",
                                                               "-1",
                                                               "64",
                                                               "65",
                                                               "0.5",
                                                               "65536",
                                                               "2147483647",
                                                               "2147483648",
                                                               "-2147483648",
                                                               "4294967295",
                                                               "4294967296",
                                                               "9223372036854775807",
                                                               "-9223372036854775808",
                                                               "18446744073709551615",
                                                               "1e19",
                                                               "1e308",
                                                               "-1e308",
                                                               "1e-320",
                                                               "1e999",
                                                               "inf",
                                                               "nan",
                                                               ""});

bool is_digit(unsigned char letter) { return std::isdigit(letter) != 0; }
bool is_letter(unsigned char letter) { return std::isalpha(letter) != 0 || letter == '_'; }

/// A text as words, numbers and single other bytes.
class TokenMutator {
 public:
  TokenMutator(std::string text, unsigned seed) : text_(std::move(text)), random_(seed) {
    for (std::size_t at = 0, end = 0; at < text_.size(); at = end) {
      const bool is_word = is_letter(text_[at]);
      const bool is_number = is_digit(text_[at]);
      const auto goes_on = [&](char next) {
        return is_word ? is_letter(next) || is_digit(next)
                       : is_number && (is_digit(next) || next == '.');
      };
      for (end = at + 1; goes_on(text_[end]);) ++end;
      if (is_word) words_.push_back({at, end - at});
      if (is_number) numbers_.push_back({at, end - at});
      if (text_[at] != ' ') tokens_.push_back({at, end - at});
    }
  }

  std::string mutate(std::span<const std::string> known) && {
    const std::string& word = known[below(known.size())];
    const std::string_view number = edge_numbers[below(edge_numbers.size())];
    switch (below(10)) {
      case 0:
      case 1: return replaced(any(numbers_), number);
      case 2: return replaced(any(words_), word);
      case 3: return replaced(any(words_), copy(any(words_)));
      case 4: return replaced(any(tokens_), below(2) == 0 ? word : number);
      case 5: return replaced(phrase(), "");
      case 6: return replaced(any(tokens_), copy(phrase()));
      case 7: return replaced({any(tokens_).begin, 0}, copy(phrase()));
      case 8: return replaced(line(), "");
      default: return replaced({line().begin, 0}, copy(line()));
    }
  }

 private:
  struct Piece {
    std::size_t begin = 0;
    std::size_t size = 0;
  };

  std::size_t below(std::size_t count) { return random_() % count; }
  Piece any(const std::vector<Piece>& pieces) {
    return pieces.empty() ? Piece{} : pieces[below(pieces.size())];
  }

  Piece phrase() {
    if (tokens_.empty()) return {};
    const std::size_t first = below(tokens_.size());
    const Piece last = tokens_[std::min(first + below(8), tokens_.size() - 1)];
    return {tokens_[first].begin, last.begin + last.size - tokens_[first].begin};
  }

  Piece line() {
    const std::size_t begin = text_.rfind('\n', any(tokens_).begin) + 1;
    return {begin, std::min(text_.find('\n', begin), text_.size()) + 1 - begin};
  }

  std::string copy(Piece piece) const { return text_.substr(piece.begin, piece.size); }
  std::string replaced(Piece piece, std::string_view other) {
    return std::move(text_.replace(piece.begin, piece.size, other));
  }

  std::string text_;
  std::mt19937 random_;
  std::vector<Piece> tokens_;
  std::vector<Piece> words_;
  std::vector<Piece> numbers_;
};

}  // namespace

std::string with_other_tokens(std::string text, std::span<const std::string> words, unsigned seed) {
  return TokenMutator(std::move(text), seed).mutate(words);
}

}  // namespace looprig::fuzz
