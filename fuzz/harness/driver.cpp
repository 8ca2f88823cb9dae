#include <sys/time.h>

#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <fstream>

#include "harness/harness.hpp"
#include "harness/mutation.hpp"

/// What libFuzzer calls.
namespace looprig::fuzz {

/// The build gives this name to the target of each program.
void chosen_target(std::string_view input);

namespace {

/// Of libFuzzer's dictionary, which has one in quotes in each line.
std::vector<std::string> dictionary_words = {""};

void read_dictionary(const char* path) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (line.size() > 2) dictionary_words.push_back(line.substr(1, line.size() - 2));
  }
}

void report_hang(int /*signal*/) {
  std::fputs("ERROR: this input has taken 10 s of CPU time\n", stderr);
  std::abort();
}

}  // namespace

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t most);

extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
  constexpr std::string_view flag = "-dict=";
  for (const std::string_view argument : std::span(*arguments, *count)) {
    if (argument.starts_with(flag)) read_dictionary(argument.data() + flag.size());
  }
  std::signal(SIGPROF, report_hang);
  return 0;
}

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t most, unsigned seed) {
  if (seed % 3 == 0) return LLVMFuzzerMutate(data, size, most);
  char* text = reinterpret_cast<char*>(data);
  const std::size_t new_size =
      with_other_tokens({text, size}, dictionary_words, seed).copy(text, most);
  return new_size > 0 ? new_size : LLVMFuzzerMutate(data, size, most);
}

/// libFuzzer's own timeout is in wall time, which a busy machine would exceed.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const itimerval patience = {{0, 0}, {10, 0}};
  setitimer(ITIMER_PROF, &patience, nullptr);
  outcome_of(chosen_target, {reinterpret_cast<const char*>(data), size});
  return 0;
}

}  // namespace looprig::fuzz
