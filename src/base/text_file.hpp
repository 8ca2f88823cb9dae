#pragma once

#include <string>

namespace looprig::base {

/// The bytes of a file. Throws an Error that says why when it cannot be read.
std::string read_bytes(const std::string& path);

/// UTF-8 with `\n` line ends and no byte-order mark, from UTF-8, UTF-16, UTF-32 or, when the bytes
/// are none of these, Windows-1252. Binary data is an Error, which names `path`.
std::string decode_text(std::string bytes, const std::string& path);

/// A user's text file, decoded as above.
std::string read_text(const std::string& path);

}  // namespace looprig::base
