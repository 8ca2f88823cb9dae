#pragma once

#include <sys/types.h>

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "base/diagnostic.hpp"

namespace looprig::digital {

/// A simulator in a process of its own, which answers each message on its descriptor 3 with one.
/// All that it prints goes to standard error. It ends when that socket is closed.
class Child {
 public:
  /// `what` names it in errors. If it is `hushed`, only its standard output is passed on.
  Child(const std::vector<std::string>& command, std::string what, bool hushed = false);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  /// Kills it, unless it has ended.
  ~Child();

  /// Returns the answer's length in bytes. Throws `error[design-failed]` if it ends instead.
  std::size_t ask(std::span<const std::int64_t> question, std::span<std::int64_t> answer);

  /// Lets it end by itself, and throws `error[design-failed]` unless its status is zero.
  void close();

 private:
  int wait();
  base::Error ended(int status) const;

  std::string what_;
  pid_t process_ = 0;
  int socket_ = -1;
};

}  // namespace looprig::digital
