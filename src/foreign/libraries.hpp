#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "ir/program.hpp"

namespace looprig::foreign {

/// The libraries that some external functions name. The shared ones stay loaded while this lives.
class Libraries {
 public:
  Libraries() = default;
  Libraries(const Libraries&) = delete;
  Libraries& operator=(const Libraries&) = delete;
  ~Libraries();

  /// Looks for each library of `external` in its folders, then among the system's. Throws if one is
  /// there but cannot be loaded; one that is not there may yet exist as sources.
  void add(const ir::External& external);

  /// A symbol of these shared libraries, or null.
  void* find(const std::string& symbol) const;
  /// Likewise, or else of this process: the C library and ModelicaUtilities.h.
  void* find_anywhere(const std::string& symbol) const;

  /// Loads a shared object from memory, with static variables of its own, and returns its handle.
  void* load(std::string_view bytes, const base::Place& place);

  const std::vector<std::string>& archives() const { return archives_; }
  const std::vector<std::string>& missing() const { return missing_; }

 private:
  bool add_from_folders(const std::string& name, const ir::External& external);
  bool add_from_system(const std::string& name);

  std::vector<void*> handles_;
  std::vector<int> memory_files_;
  std::vector<std::string> archives_;
  std::vector<std::string> missing_;
};

/// Appends `item` unless `list` has it.
void add_once(std::vector<std::string>& list, const std::string& item);

}  // namespace looprig::foreign
