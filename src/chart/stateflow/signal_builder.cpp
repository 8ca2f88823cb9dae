#include <cstring>

#include "chart/stateflow/sources.hpp"

namespace looprig::chart::stateflow {
namespace {

using Bytes = std::string_view;

/// Zero beyond the end.
std::uint32_t word_at(Bytes bytes, std::size_t offset) {
  std::uint32_t word = 0;
  if (offset + sizeof word <= bytes.size()) std::memcpy(&word, bytes.data() + offset, sizeof word);
  return word;
}

Bytes from(Bytes bytes, std::size_t offset) { return bytes.substr(std::min(offset, bytes.size())); }
std::size_t padded(std::size_t size) { return (size + 7) / 8 * 8; }

/// A data element of a MAT file of level 5.
struct Element {
  std::uint32_t type = 0;
  Bytes data;
};

std::vector<Element> elements_of(Bytes bytes) {
  std::vector<Element> elements;
  while (bytes.size() >= 8) {
    const std::uint32_t tag = word_at(bytes, 0);
    const bool is_small = tag > 0xffff;
    const std::size_t size = is_small ? tag >> 16 : word_at(bytes, 4);
    elements.push_back({tag & 0xffff, from(bytes, is_small ? 4 : 8).substr(0, size)});
    bytes = from(bytes, is_small ? 8 : 8 + padded(size));
  }
  return elements;
}

/// What follows an array's flags, size and name.
std::vector<Element> contents_of(const Element& array) {
  std::vector<Element> parts = elements_of(array.data);
  parts.erase(parts.begin(), parts.begin() + std::min<std::ptrdiff_t>(3, std::ssize(parts)));
  return parts;
}

std::vector<double> reals_of(const Element& array) {
  constexpr std::uint32_t double_type = 9;
  const std::vector<Element> parts = contents_of(array);
  if (parts.size() != 1 || parts[0].type != double_type || parts[0].data.size() < sizeof(double))
    return {};
  std::vector<double> reals(parts[0].data.size() / sizeof(double));
  std::memcpy(reals.data(), parts[0].data.data(), reals.size() * sizeof(double));
  return reals;
}

/// An archive keeps the signals as MATLAB objects, in a cell array after the name `FileWrapper__`.
/// Its first cell lists all names, and for each object the cells that hold its properties.
std::vector<Waveform> signals_in(Bytes file) {
  constexpr Bytes marker = "FileWrapper__";
  constexpr std::size_t names_offset = 40;
  const std::size_t found = file.find(marker);
  if (found == Bytes::npos) return {};
  const std::vector<Element> wrapped = elements_of(from(file, found + padded(marker.size())));
  const std::vector<Element> cells = wrapped.empty() ? wrapped : contents_of(wrapped.front());
  const std::vector<Element> first = cells.empty() ? cells : contents_of(cells.front());
  if (first.empty()) return {};
  const Bytes index = first.front().data;
  std::vector<Bytes> names = {""};
  for (Bytes rest = from(index, names_offset);
       names.size() <= word_at(index, 4) && !rest.empty();) {
    names.push_back(rest.substr(0, rest.find('\0')));
    rest = from(rest, names.back().size() + 1);
  }
  std::vector<Waveform> signals;
  Bytes objects = from(index.substr(0, word_at(index, 24)), word_at(index, 20));
  for (; !objects.empty();
       objects = from(objects, padded(4 + std::size_t{12} * word_at(objects, 0)))) {
    Waveform signal;
    for (std::size_t i = 0; i < word_at(objects, 0) && 12 * i < objects.size(); ++i) {
      const std::size_t name = word_at(objects, 4 + 12 * i);
      const std::size_t cell = std::size_t{word_at(objects, 12 + 12 * i)} + 2;
      if (name >= names.size() || cell >= cells.size()) continue;
      if (names[name] == "XData") signal.times = reals_of(cells[cell]);
      if (names[name] == "YData") signal.values = reals_of(cells[cell]);
    }
    if (!signal.times.empty()) signals.push_back(std::move(signal));
  }
  return signals;
}

void collect(const simulink::File& file, const Section& section, std::vector<Waveform>& signals) {
  if (const std::string* attached = file.attachment(section.text("SigBuilderData")))
    signals = signals_in(*attached);
  if (section.find("XData") != nullptr) {
    signals.push_back({numbers_in(section.text("XData")), numbers_in(section.text("YData"))});
  }
  for (const Section& child : section.children) collect(file, child, signals);
}

}  // namespace

std::vector<Waveform> built_signals(const simulink::File& file, const Section& block) {
  std::vector<Waveform> signals;
  collect(file, block, signals);
  return signals;
}

}  // namespace looprig::chart::stateflow
