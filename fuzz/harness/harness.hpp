#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/diagnostic.hpp"

/// A target reads one input. It returns if that is accepted, and throws `base::Error` if it is
/// refused. Anything else is a finding. It runs no code that the input names, starts no program,
/// opens no socket, and writes only in the scratch folder.
namespace looprig::fuzz {

using Function = void (*)(std::string_view input);

struct Target {
  std::string name;
  Function function = nullptr;
  std::string seed_list;  ///< A file with the path of one seed in each line.
};

/// Each file NAME.cpp of fuzz/ defines `void fuzz_NAME(std::string_view)`.
const std::vector<Target>& all_targets();

/// `accepted`, or the code of the refusal.
std::string outcome_of(Function target, std::string_view input);

/// Throws `std::logic_error`, which is a finding, unless the property holds.
void require(bool holds, std::string_view property);

/// As a `base::Reporter`, it holds warnings to the same rules as errors.
void examine(const base::Diagnostic& diagnostic);

/// Writes a file in this process's scratch folder, and returns its path.
std::string scratch_file(const std::string& name, std::string_view bytes);

/// Whether the quoted text after some `key` could be a path out of the scratch folder.
bool may_leave_folder(std::string_view input, std::string_view key);

/// What precedes and what follows the first `separator`. Without one, all precedes it.
std::pair<std::string_view, std::string_view> split_at(std::string_view input,
                                                       std::string_view separator);

/// For targets with several parsers: the input's first line chooses the one that gets the rest.
void dispatch(std::string_view input,
              std::initializer_list<std::pair<std::string_view, Function>> parsers);

}  // namespace looprig::fuzz
