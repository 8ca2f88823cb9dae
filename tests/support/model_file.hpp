#pragma once

#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <string>

#include "rig/rig.hpp"
#include "support/trace.hpp"

namespace looprig::support {

/// Modelica text in a file that lasts as long as this object. The class to run is `M`.
class ModelFile {
 public:
  explicit ModelFile(const std::string& text) {
    const int file = mkstemps(path_.data(), 3);
    const bool written = file >= 0 && write(file, text.data(), text.size()) == std::ssize(text);
    if (file >= 0) close(file);
    if (!written) throw std::runtime_error("cannot write " + path_);
  }
  ModelFile(const ModelFile&) = delete;
  ModelFile& operator=(const ModelFile&) = delete;
  ~ModelFile() { std::remove(path_.c_str()); }

  rig::Source source() const { return {.path = path_, .model = "M"}; }

 private:
  std::string path_ = "/tmp/looprig-test-XXXXXX.mo";
};

inline Trace simulate(const std::string& text, rig::RunOptions options = {}) {
  const ModelFile file(text);
  options.source.path = file.source().path;
  options.source.model = file.source().model;
  Trace trace;
  sim::Observer* const observer = &trace;
  rig::run(options, {&observer, 1});
  return trace;
}

inline equations::Structure structure_of(const std::string& text) {
  const ModelFile file(text);
  return rig::check({file.source()}).parts.at(0).structure;
}

}  // namespace looprig::support
