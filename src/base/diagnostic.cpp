#include "base/diagnostic.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace looprig::base {
namespace {

constexpr int excerpt_width = 160;

/// The byte at which character number `count` (from 0) starts.
std::size_t byte_of(const std::string& text, int count) {
  std::size_t at = 0;
  for (; at < text.size(); ++at) {
    if ((static_cast<unsigned char>(text[at]) & 0xC0U) != 0x80U && count-- == 0) break;
  }
  return at;
}

/// Keeps the part of a long line around the carets, and makes control characters harmless.
Place shortened(Place place) {
  const int skipped = place.column > excerpt_width - 20 ? place.column - excerpt_width / 2 : 0;
  const std::size_t from = byte_of(place.excerpt, skipped);
  place.excerpt =
      place.excerpt.substr(from, byte_of(place.excerpt, skipped + excerpt_width) - from);
  std::replace_if(
      place.excerpt.begin(), place.excerpt.end(),
      [](char byte) { return static_cast<unsigned char>(byte) < 0x20U; }, ' ');
  place.column = std::max(1, place.column - skipped);
  place.length = std::clamp(place.length, 1, excerpt_width - place.column + 1);
  return place;
}

/// Word processors and web pages put in characters that only look like the ones that were meant.
std::string_view advice_on_look_alikes(const Place& place) {
  constexpr auto look_alikes = std::to_array<std::pair<std::string_view, std::string_view>>({
      {"\u00A0", "this holds a no-break space; type a plain space"},
      {"\u202F", "this holds a no-break space; type a plain space"},
      {"\u200B", "this holds an invisible space; type it again"},
      {"\uFEFF", "this holds an invisible byte-order mark; type it again"},
      {"\u201C", "type a straight quote: \""},
      {"\u201D", "type a straight quote: \""},
      {"\u201E", "type a straight quote: \""},
      {"\u2018", "type a straight quote: '"},
      {"\u2019", "type a straight quote: '"},
      {"\u2212", "type a plain minus: -"},
      {"\u2013", "type a plain minus: -"},
  });
  if (place.excerpt.starts_with("```")) return "remove the code fence that came with the text";
  const std::size_t from = byte_of(place.excerpt, place.column - 1);
  const std::size_t to = byte_of(place.excerpt, place.column - 1 + std::max(place.length, 1));
  const std::string_view marked = std::string_view(place.excerpt).substr(from, to - from);
  for (const auto& [character, advice] : look_alikes) {
    if (marked.find(character) != std::string_view::npos) return advice;
  }
  return {};
}

}  // namespace

std::string render(const Diagnostic& diagnostic) {
  constexpr std::array headings = {"error", "warning", "note"};
  std::string text = fmt::format("{}[{}]: {}\n", headings.at(static_cast<int>(diagnostic.severity)),
                                 diagnostic.code, diagnostic.message);
  const Place& place = diagnostic.place;
  const std::string margin(std::to_string(place.line).size(), ' ');
  if (place.line > 0 && place.excerpt.empty() && place.column > 1) {
    text += fmt::format("{}--> {}:{}:{}\n", margin, place.path, place.line, place.column);
  } else if (place.line > 0) {
    const Place shown = shortened(place);
    text += fmt::format("{0}--> {1}:{2}:{3}\n{0} |\n{2} | {4}\n{0} | {5}{6}{7}{8}\n", margin,
                        place.path, place.line, place.column, shown.excerpt,
                        std::string(shown.column - 1, ' '), std::string(shown.length, '^'),
                        diagnostic.label.empty() ? "" : " ", diagnostic.label);
    const std::string_view advice = advice_on_look_alikes(shown);
    if (!advice.empty() && diagnostic.severity == Severity::error)
      text += fmt::format("{} = help: {}\n", margin, advice);
  } else {
    if (!place.path.empty()) text += fmt::format("{}--> {}\n", margin, place.path);
    if (!diagnostic.label.empty()) text += fmt::format("{} = {}\n", margin, diagnostic.label);
  }
  for (const std::string& advice : diagnostic.help) {
    text += fmt::format("{} = help: {}\n", margin, advice);
  }
  return text;
}

Error::Error(Diagnostic diagnostic, Kind kind)
    : diagnostic_(std::move(diagnostic)), kind_(kind), text_(render(diagnostic_)) {}

Error::Error(std::string code, std::string message, Place place)
    : Error(Diagnostic{Severity::error, std::move(code), std::move(message), std::move(place)}) {}

Error::Error(std::string code, std::string message, const Span& span)
    : Error(std::move(code), std::move(message), span.place()) {}

Error Error::label(std::string text) && {
  diagnostic_.label = std::move(text);
  return Error(std::move(diagnostic_), kind_);
}

Error Error::help(std::string text) && {
  diagnostic_.help.push_back(std::move(text));
  return Error(std::move(diagnostic_), kind_);
}

Error Error::during_run() && { return Error(std::move(diagnostic_), Kind::failed_run); }

}  // namespace looprig::base
