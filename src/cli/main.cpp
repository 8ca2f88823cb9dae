#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <new>

#include "cli/arguments.hpp"
#include "cli/text.hpp"

namespace looprig::cli {

namespace {

/// Expression trees are walked recursively, and a generated model's can be thousands deep.
void enlarge_stack() {
  constexpr rlim_t wanted = 120 << 20;
  rlimit limit = {};
  if (getrlimit(RLIMIT_STACK, &limit) != 0 || limit.rlim_cur >= wanted) return;
  limit.rlim_cur = std::min(wanted, limit.rlim_max);
  setrlimit(RLIMIT_STACK, &limit);
}

int run_program(int count, const char* const* arguments) {
  try {
    return parse_arguments(count, arguments)();
  } catch (const base::Error& error) {
    print_diagnostic(error.diagnostic());
    return error.kind() == base::Error::Kind::invalid_input ? invalid_input : failure;
  } catch (const std::bad_alloc&) {
    print_diagnostic({base::Severity::error, "out-of-memory", "there is not enough memory"});
  } catch (const std::exception& error) {
    print_diagnostic({base::Severity::error,
                      "internal",
                      error.what(),
                      {},
                      "",
                      {"this is a fault in Looprig; please report it with the model"}});
  }
  return failure;
}

}  // namespace
}  // namespace looprig::cli

int main(int count, char** arguments) {
  // A limit on file size then shows as a failed write, as a full disk does.
  std::signal(SIGXFSZ, SIG_IGN);
  looprig::cli::enlarge_stack();
  return looprig::cli::run_program(count, arguments);
}
