#pragma once

#include <string>
#include <vector>

#include "csource/variables.hpp"

namespace looprig::csource {

/// What differs between the two kinds of export.
struct Interface {
  std::size_t text_room = 0;                    ///< In bytes, if the model makes texts at all.
  std::string declarations = {};                ///< The end of the header.
  std::string definitions = {};                 ///< What its files of `runtime/` ask for.
  std::vector<std::string> runtime_files = {};  ///< Included last, in this order.
  std::vector<std::uint32_t> resources = {};    ///< The strings that name files of the FMU.
};

/// The model's header and source file, and the files of `runtime/` that the source includes.
std::vector<base::ArchiveEntry> model_files(const Layout& layout,
                                            const std::vector<Variable>& variables,
                                            const Interface& interface);

/// `static const TYPE NAME[] = {ITEMS, END};`. C has no empty arrays, so each has an end mark.
std::string table(std::string_view type, std::string_view name, std::vector<std::string> items,
                  std::string end);

}  // namespace looprig::csource
