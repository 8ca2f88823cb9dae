#include "parts/fmu/bank.hpp"

#include <charconv>
#include <cstring>
#include <utility>

#include "fmi/xml.hpp"

namespace looprig::fmu {
namespace {

using fmi::Type;

/// Calls `action` with a zero of the integer type.
template <typename Action>
auto with_integer(Type type, Action action) {
  switch (type) {
    case Type::int8: return action(std::int8_t{});
    case Type::int16: return action(std::int16_t{});
    case Type::uint16: return action(std::uint16_t{});
    case Type::int32: return action(std::int32_t{});
    case Type::uint32: return action(std::uint32_t{});
    case Type::int64: return action(std::int64_t{});
    case Type::uint64: return action(std::uint64_t{});
    default: return action(std::uint8_t{});
  }
}

template <typename T>
T load(const void* address) {
  T value;
  std::memcpy(&value, address, sizeof value);
  return value;
}

template <typename T>
bool store(void* address, T value) {
  std::memcpy(address, &value, sizeof value);
  return true;
}

template <typename T>
bool read_whole(std::string_view word, T& value, int radix = 10) {
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value, radix);
  return error == std::errc{} && end == word.data() + word.size();
}

bool read_hexadecimal(std::string_view word, std::string& bytes) {
  bytes.clear();
  for (unsigned char byte = 0; word.size() >= 2 && read_whole(word.substr(0, 2), byte, 16);
       word.remove_prefix(2)) {
    bytes += static_cast<char>(byte);
  }
  return word.empty();
}

}  // namespace

sim::Value hash_of(const std::string& text) {
  return {static_cast<std::int64_t>(std::hash<std::string>()(text))};
}

void archive_text(base::StateArchive& archive, std::string& text) {
  std::size_t size = text.size();
  archive(size);
  text.resize(size);
  archive.bytes(text.data(), size);
}

sim::Value Slot::convert() const {
  if (is_text(type)) return hash_of(text());
  if (is_real(type)) {
    const double value = type == Type::float64 ? real() : load<float>(address);
    return sim::Value::of(negated ? -value : value);
  }
  if (!is_integer(type)) return {(load<std::uint8_t>(address) != 0) != negated};
  const auto value = with_integer(
      type, [&](auto zero) { return static_cast<std::int64_t>(load<decltype(zero)>(address)); });
  return {negated ? -value : value};
}

double Slot::number() const {
  const sim::Value value = read();
  if (is_real(type)) return value.real();
  return type == Type::uint64 ? static_cast<double>(static_cast<std::uint64_t>(value.bits))
                              : static_cast<double>(value.bits);
}

bool Slot::write(sim::Value value) const {
  if (is_real(type)) {
    const double number = negated ? -value.real() : value.real();
    return type == Type::float64 ? store(address, number)
                                 : store(address, static_cast<float>(number));
  }
  if (!is_integer(type)) return store(address, (value.bits != 0) != negated);
  const std::int64_t number = negated ? -value.bits : value.bits;
  return with_integer(type, [&](auto zero) {
    using Integer = decltype(zero);
    // A wire carries the upper half of UInt64 as negative numbers.
    return (sizeof zero == sizeof number || std::in_range<Integer>(number)) &&
           store(address, static_cast<Integer>(number));
  });
}

bool Slot::parse(const std::string& word) const {
  if (type == Type::binary) return read_hexadecimal(word, text());
  if (type == Type::string) {
    text() = word;
    return true;
  }
  if (is_real(type)) {
    const std::optional<double> number = fmi::parse_real(word);
    return number && write(sim::Value::of(*number));
  }
  if (!is_integer(type)) {
    const bool is_true = word == "true" || word == "1";
    return (is_true || word == "false" || word == "0") && write({is_true});
  }
  return with_integer(type, [&](auto number) {
    return read_whole(std::string_view(word).substr(word.starts_with('+') ? 1 : 0), number) &&
           write({static_cast<std::int64_t>(number)});
  });
}

void Bank::add(const fmi::Variable& variable, std::size_t size) {
  if (size == 0) return;
  Group& group = groups_[variable.type];
  if (!group.first_of.try_emplace(variable.reference, group.count).second) return;
  group.references.push_back(variable.reference);
  group.count += size;
  if (is_text(variable.type)) {
    group.texts.resize(group.count);
  } else {
    group.numbers.resize(group.count);
  }
}

bool Bank::has(const fmi::Variable& variable) const {
  const auto group = groups_.find(variable.type);
  return group != groups_.end() && group->second.first_of.contains(variable.reference);
}

Slot Bank::slot(const fmi::Variable& variable, std::size_t element) {
  Group& group = groups_.at(variable.type);
  const std::size_t index = group.first_of.at(variable.reference) + element;
  if (is_text(variable.type)) return {&group.texts[index], variable.type};
  return {reinterpret_cast<std::byte*>(group.numbers.data()) + index * size_of(variable.type),
          variable.type, variable.negated};
}

void Bank::append_calls(fmi::Op op, Calls& calls) {
  for (auto& [type, group] : groups_) {
    void* values = is_text(type) ? static_cast<void*>(group.texts.data()) : group.numbers.data();
    calls.push_back({op, type, 0, group.references, values, group.count});
  }
}

void Bank::archive(base::StateArchive& archive) {
  for (auto& [type, group] : groups_) {
    archive(group.numbers);
    for (std::string& text : group.texts) archive_text(archive, text);
  }
}

}  // namespace looprig::fmu
