#include "cli/progress_bar.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "cli/text.hpp"

namespace looprig::cli {
namespace {

bool on_terminal() {
  const char* kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

std::size_t terminal_width() {
  winsize size = {};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

void ProgressBar::erase() {
  if (on_terminal()) std::fputs("\r\x1B[K", stderr);
}

void ProgressBar::update(const rig::Progress& progress) {
  const auto now = std::chrono::steady_clock::now();
  if (!started_) started_ = now;
  const double wall = std::chrono::duration<double>(now - *started_).count();
  const double done = progress.time - progress.start;
  if (wall == 0 || progress.stop <= progress.start || !on_terminal()) return;
  constexpr int width = 20;
  const double share = std::clamp(done / (progress.stop - progress.start), 0.0, 1.0);
  std::string line = fmt::format("[{:{}}] {:3.0f}%  t = {:.4g} s  {:.3g}x real time",
                                 std::string(static_cast<std::size_t>(share * width), '='), width,
                                 100 * share, progress.time, done / wall);
  if (share > 0) line += fmt::format("  {} left", duration(wall / share - wall));
  // A line that wraps could not be redrawn.
  std::fputs(fmt::format("\r{}\x1B[K", line.substr(0, terminal_width() - 1)).c_str(), stderr);
}

}  // namespace looprig::cli
