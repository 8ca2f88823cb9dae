#pragma once

#include <elfutils/libdw.h>

#include <map>

#include "foreign/image.hpp"

namespace looprig::foreign {

/// What an image's DWARF says of its variables and functions.
class Image::Types {
 public:
  explicit Types(const Image& image);
  Types(const Types&) = delete;
  Types& operator=(const Types&) = delete;
  ~Types();

  struct Variable {
    std::string name;
    std::string file;
    std::uint64_t address = 0;
    Dwarf_Die type = {};
    bool is_global = false;
  };

  std::vector<Variable> variables;
  std::map<std::uint64_t, int> argument_counts;

 private:
  void read_scope(Dwarf_Die scope, const std::string& prefix, const std::string& file);
  void read_variable(Dwarf_Die die, const std::string& prefix, const std::string& file);
  void tell_apart();

  Dwarf* dwarf_;
  std::map<Dwarf_Off, std::string> declared_;  ///< The scope of each declaration.
};

}  // namespace looprig::foreign
