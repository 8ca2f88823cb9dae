#pragma once

#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "ir/op.hpp"

/// How values and users' texts are written in C. No text can leave its literal or comment.
namespace looprig::csource {

std::string string_literal(std::string_view text);
std::string comment(std::string_view text);
/// It reads back with the same bits, but for the kind of a NaN.
std::string literal(ir::Type type, ir::Cell value);

std::string_view c_type(ir::Type type);
/// The member of a cell that holds this type.
std::string_view member_for(ir::Type type);

/// The items with commas between, on indented lines of a readable length.
std::string wrapped(const std::vector<std::string>& items, std::string_view indent = "  ");

/// Letters, digits and single underscores, in the likeness of `name`.
std::string identifier_like(std::string_view name);

/// The stem of a model's files and public names. It starts with a capital, so that it is no
/// keyword, no header of the C library and no name of the run-time support.
std::string model_identifier(std::string_view model);

/// Hands out names, each only once.
class UniqueNames {
 public:
  /// `wanted`, with a number added if it is taken.
  std::string take(const std::string& wanted);

 private:
  std::unordered_map<std::string, int> uses_;
};

}  // namespace looprig::csource
