
#include <csignal>
#include <cstdio>
#include <new>

#include "base/limits.hpp"
#include "cli/arguments.hpp"
#include "cli/text.hpp"

namespace looprig::cli {

namespace {

int run_program(int count, const char* const* arguments) {
  try {
    return parse_arguments(count, arguments)();
  } catch (const base::Error& error) {
    print_diagnostic(error.diagnostic());
    return error.kind() == base::Error::Kind::invalid_input ? invalid_input : failure;
  } catch (const std::bad_alloc&) {
    print_diagnostic({base::Severity::error, "out-of-memory", "there is not enough memory"});
  } catch (const std::exception& error) {
    if (std::ferror(stdout) != 0) return failure;
    print_diagnostic({base::Severity::error,
                      "internal",
                      error.what(),
                      {},
                      "",
                      {"this is a fault in Looprig; please report it with the model"}});
  }
  return failure;
}

/// What a command prints may be all its result.
int flushed(int status) {
  if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return status;
  print_diagnostic({base::Severity::error, "cannot-write", "cannot write to standard output"});
  return status == success ? failure : status;
}

}  // namespace
}  // namespace looprig::cli

int main(int count, char** arguments) {
  // A limit on file size then shows as a failed write, as a full disk does.
  std::signal(SIGXFSZ, SIG_IGN);
  looprig::base::enlarge_stack();
  return looprig::cli::flushed(looprig::cli::run_program(count, arguments));
}
