// The Euler step of a model from a library, in native code and in the interpreter.

#include "measure.hpp"

int main(int count, char** arguments) {
  using namespace looprig::bench;
  if (count != 4) {
    fmt::print(stderr, "usage: bench_library_step LIBRARY_FOLDER MODEL VARIABLE\n");
    return 2;
  }
  constexpr long steps = 10'000;
  looprig::rig::RunOptions options =
      euler_run({.model = arguments[2], .libraries = {arguments[1]}}, steps, 200);
  options.record = {arguments[3]};
  LapTimer native;
  LapTimer interpreted;
  for (int round = 0; round < 3; ++round) {
    for (LapTimer* timer : {&native, &interpreted}) {
      options.engine = timer == &native ? "auto" : "interpreter";
      timer->run(options);
    }
  }
  fmt::print("{}: an Euler step takes {:.1f} ns, and {:.1f} ns in the interpreter\n", arguments[2],
             1e9 * native.best_lap / steps, 1e9 * interpreted.best_lap / steps);
  return 0;
}
