#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/diagnostic.hpp"

namespace looprig::rig {

/// A key that only its reader understands, from a rig file or from `--option`. Each `as_` method
/// throws `error[invalid-rig]` at the value's place if the value is of another type.
struct Option {
  enum class Type : std::uint8_t {
    table,
    list,
    text,
    integer,
    real,
    boolean,
    word,  ///< From the command line: whatever its text can be read as.
  };

  std::string name = {};  ///< The elements of a list have the list's name.
  Type type = Type::table;
  std::string text = {};             ///< Of all but tables and lists, as it would be typed.
  std::vector<Option> members = {};  ///< Of a table, in the file's order, or of a list.
  std::string folder = {};           ///< That of the rig file, with its slash.
  base::Place name_place = {};
  base::Place value_place = {};

  /// Null if this table has no such key.
  const Option* find(std::string_view key) const;
  /// Throws `error[invalid-rig]` if this table has no such key.
  const Option& require(std::string_view key) const;
  /// The members of the table, or the elements of the list, at a key. None if the key is missing.
  std::span<const Option> table_at(std::string_view key) const;
  std::span<const Option> list_at(std::string_view key) const;
  /// Throws `error[unknown-key]`, with a suggestion, for a key of this table that is not listed.
  void allow_only(const std::vector<std::string>& keys) const;
  /// Adds a member, in the place of any of its name. Two tables are merged.
  void set(Option member);

  std::span<const Option> as_table() const;
  /// A single value counts as a list of one.
  std::span<const Option> as_list() const;
  const std::string& as_text() const;
  /// As the process can open it.
  std::string as_path() const;
  /// Likewise, but throws `error[file-not-found]` if nothing is there.
  std::string as_existing_path() const;
  bool as_flag() const;
  /// Also from a text such as "0x4000".
  std::int64_t as_integer() const;
  std::int64_t as_integer(std::int64_t least, std::int64_t most) const;
  double as_number() const;
  /// A number in `unit`, or a text with a unit of its own, such as "168 MHz".
  double as_quantity(std::string_view unit) const;
  double as_seconds() const;
  /// Seconds that are not negative.
  double as_duration() const;
  double as_positive_seconds() const;

  /// "NAME must be WANTED", at the value.
  base::Error invalid(const std::string& wanted) const;
};

/// What `a.b.c = value` stands for: the table `a`, which holds the table `b`, which holds `c`.
Option nested_at(std::string path, Option value);

}  // namespace looprig::rig
