#pragma once

#include <cstdio>
#include <string>
#include <vector>

#include "base/source.hpp"
#include "base/state_archive.hpp"
#include "parts/can/frame.hpp"

/// The log format of can-utils: `(0000000001.250000) can0 123#DEADBEEF`.
namespace looprig::can {

struct LoggedFrame {
  double time = 0;  ///< In seconds after the first frame's whole second, which keeps it exact.
  std::string stamp = {};  ///< The time as it is written.
  Frame frame = {};        ///< Of a CAN FD frame, only the identifier.
  bool is_flexible = false;
  std::vector<std::uint8_t> bytes = {};
  int line = 0;
};

/// Error frames are passed over. Throws `base::Error` at a line that is no frame.
std::vector<LoggedFrame> read_candump(const std::string& path);

/// Each method throws `base::Error` if the file cannot be written.
class CandumpWriter {
 public:
  CandumpWriter(std::string path, std::string channel, const base::Place& place);
  CandumpWriter(const CandumpWriter&) = delete;
  CandumpWriter& operator=(const CandumpWriter&) = delete;
  ~CandumpWriter();

  void write(double seconds, const Frame& frame);
  void flush();
  /// Restoring takes back what has been written since.
  void archive(base::StateArchive& archive);
  /// The text so far, for a log that has been opened anew.
  void archive_text(base::StateArchive& archive);

 private:
  /// Opened at the first use, so that a failed start leaves an earlier log.
  std::FILE* file();
  void require(bool succeeded) const;

  std::string path_;
  std::string channel_;
  base::Place place_;
  std::FILE* file_ = nullptr;
  long size_ = 0;
};

}  // namespace looprig::can
