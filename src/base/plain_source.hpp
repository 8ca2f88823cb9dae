#pragma once

#include <string>
#include <vector>

#include "base/process.hpp"

/// Compilers and simulators read only plain bytes. A source in UTF-16, with a byte-order mark or
/// with old line ends reaches them as a decoded copy, in a tree that mirrors the user's folders.
namespace looprig::base {

bool is_plain(std::string_view bytes);

/// Decoded, if they are text and not plain.
std::string plain_bytes(std::string bytes);

/// `path` itself, if it is plain and so is all that it includes from its own folder or from
/// `include_folders`. Otherwise all of those are copied to `scratch`, and this is its copy.
std::string plain_source(const std::string& path, const std::vector<std::string>& include_folders,
                         const TemporaryFolder& scratch);

/// The same for a compiler of C: the copy and `options`, which now look among the copies first.
/// Empty if there is no need for a copy.
std::vector<std::string> plain_arguments(const std::string& path,
                                         const std::vector<std::string>& options,
                                         const TemporaryFolder& scratch);

/// Where the copy of a file or folder lies, if there is one.
std::string copy_of(const std::string& path, const TemporaryFolder& scratch);

/// A path or a tool's message, with the user's files in the place of their copies.
std::string with_originals(std::string text, const TemporaryFolder& scratch);

}  // namespace looprig::base
