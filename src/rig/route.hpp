#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "sim/network.hpp"

namespace looprig::rig {

/// FMI and SSP files may define a unit under any name.
struct NamedUnit {
  std::string name = {};
  std::optional<base::Unit> definition = {};
};

/// Nothing if they measure different things, or one is unknown. A missing unit fits any.
std::optional<base::Conversion> convert(const NamedUnit& from, const NamedUnit& to);

using Items = std::map<std::string, std::int64_t>;

/// What happens to a value on its way through the connectors of an SSP.
struct Route {
  /// One connection: first its units are converted, then it is transformed.
  struct Leg {
    bool converts_units = true;
    base::Conversion linear = {};
    std::vector<std::pair<std::string, std::string>> mapping = {};  ///< As written.
    NamedUnit unit = {};  ///< At its end, if one is stated.
  };
  /// Where a route begins or ends.
  struct End {
    std::string name;
    NamedUnit unit = {};
    Items items = {};  ///< If it is an enumeration.
  };

  NamedUnit unit = {};  ///< At its start, if one is stated.
  std::vector<Leg> legs = {{}};

  /// All of it in one. Throws `base::Error` at `place` if units or items do not fit.
  sim::Transformation resolve(const End& from, const End& to, const base::Place& place) const;
};

}  // namespace looprig::rig
