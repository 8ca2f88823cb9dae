#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "base/suggest.hpp"
#include "base/text_file.hpp"
#include "base/time.hpp"
#include "rig/communication.hpp"
#include "rig/description.hpp"
#include "rig/kinds/kind.hpp"
#include "sim/network.hpp"

namespace looprig::rig {
namespace {

using Names = std::vector<std::string>;

constexpr std::array common_keys = {"source", "model", "parameters", "inputs", "as"};

struct Member {
  const toml::key* key = nullptr;
  const toml::node* node = nullptr;

  std::string name() const { return std::string(key->str()); }
};

/// In the order of the file, which is that of the result's columns.
std::vector<Member> members_of(const toml::table& table) {
  std::vector<Member> members;
  for (const auto& [key, node] : table) members.push_back({&key, &node});
  std::ranges::sort(members, [](const Member& a, const Member& b) {
    return a.key->source().begin < b.key->source().begin;
  });
  return members;
}

/// The file's stem, or its folder's name if the file is just called `rig`.
std::string name_of_rig(const std::filesystem::path& path) {
  std::error_code ignored;
  const std::string folder = absolute(path, ignored).lexically_normal().parent_path().filename();
  return path.stem() == "rig" && !folder.empty() ? folder : path.stem().string();
}

class RigReader {
 public:
  RigReader(const std::string& path, const std::vector<Assignment>& levels)
      : file_(path, base::read_text(path)),
        folder_(path.substr(0, path.rfind('/') + 1)),
        levels_(levels) {}

  Description read() {
    const toml::table root = parse();
    description_.name = name_of_rig(file_.path());
    for (const Member& member : known_members(root, "a rig", {"run", "coupling", "parts"})) {
      if (member.name() == "run") read_run(table_of(member));
      if (member.name() == "coupling") read_coupling(table_of(member));
      if (member.name() != "parts") continue;
      for (const Member& part : members_of(table_of(member))) read_part(part);
    }
    if (description_.parts.empty()) {
      throw base::Error("invalid-rig", file_.path() + " has no parts")
          .help("add a table such as [parts.plant], with a source");
    }
    for (const Assignment& level : levels_) require_part(level.name);
    return std::move(description_);
  }

 private:
  toml::table parse() const {
    try {
      return toml::parse(file_.text());
    } catch (const toml::parse_error& error) {
      throw base::Error("syntax", std::string(error.description()), place(error.source()));
    }
  }

  /// toml++ counts columns in characters.
  std::uint32_t offset(toml::source_position position) const {
    const std::string& text = file_.text();
    std::size_t at = 0;
    for (std::uint32_t line = 1; line < position.line && at < text.size(); ++line) {
      at = std::min(text.find('\n', at), text.size() - 1) + 1;
    }
    for (std::uint32_t column = 1; column < position.column && at < text.size(); ++column) {
      ++at;
      while (at < text.size() && (text[at] & 0xC0) == 0x80) ++at;
    }
    return at;
  }

  base::Place place(const toml::source_region& region) const {
    const std::uint32_t begin = offset(region.begin);
    return file_.locate(begin, std::max(begin, offset(region.end)));
  }

  base::Error invalid(const Member& member, const std::string& wanted) const {
    return {"invalid-rig", fmt::format("{} must be {}", member.name(), wanted),
            place(member.node->source())};
  }

  std::vector<Member> known_members(const toml::table& table, const std::string& owner,
                                    const Names& known) const {
    std::vector<Member> members = members_of(table);
    for (const Member& member : members) {
      if (std::ranges::find(known, member.name()) != known.end()) continue;
      const base::Error error("unknown-key", fmt::format("{} has no key {}", owner, member.name()),
                              place(member.key->source()));
      throw base::with_suggestion(error, member.name(), known)
          .help("its keys are " + sim::list_names(known));
    }
    return members;
  }

  const toml::table& table_of(const Member& member) const {
    if (const toml::table* table = member.node->as_table()) return *table;
    throw invalid(member, "a table");
  }

  std::string text_of(const Member& member) const {
    if (const auto* text = member.node->as_string()) return text->get();
    throw invalid(member, "a string");
  }

  std::string path_of(const std::string& text) const {
    return text.starts_with('/') ? text : folder_ + text;
  }

  double seconds_of(const Member& member) const {
    const auto* text = member.node->as_string();
    const std::optional<double> seconds =
        text != nullptr ? base::parse_seconds(text->get()) : member.node->value<double>();
    if (seconds && std::isfinite(*seconds) && !member.node->is_boolean()) return *seconds;
    throw invalid(member, "a number of seconds, or a time with its unit such as \"200 ms\"");
  }

  double positive(const Member& member, std::optional<double> number) const {
    if (number && *number > 0 && std::isfinite(*number)) return *number;
    throw invalid(member, "a number above zero");
  }

  std::vector<Setting> texts_of(const Member& member) const {
    const toml::array* array = member.node->as_array();
    if (array == nullptr) return {{"", text_of(member), {}, place(member.node->source())}};
    std::vector<Setting> texts;
    for (const toml::node& element : *array) {
      if (!element.is_string()) throw invalid(member, "a list of strings");
      texts.push_back({"", text_of({member.key, &element}), {}, place(element.source())});
    }
    return texts;
  }

  void read_run(const toml::table& table) {
    const Names keys = {"start", "stop",     "interval", "tolerance", "solver",
                        "step",  "max_step", "record",   "libraries"};
    RunSettings& run = description_.run;
    for (const Member& member : known_members(table, "[run]", keys)) {
      const std::string key = member.name();
      if (key == "start") run.start = seconds_of(member);
      if (key == "stop") run.stop = seconds_of(member);
      if (key == "interval") run.interval = positive(member, seconds_of(member));
      if (key == "step") run.step = positive(member, seconds_of(member));
      if (key == "max_step") run.max_step = positive(member, seconds_of(member));
      if (key == "tolerance") run.tolerance = positive(member, member.node->value<double>());
      if (key == "record") run.record = texts_of(member);
      if (key == "solver") {
        run.solver = text_of(member);
        run.solver_place = place(member.node->source());
      }
      if (key != "libraries") continue;
      for (const Setting& root : texts_of(member))
        description_.libraries.push_back(path_of(root.value));
    }
  }

  bool flag_of(const Member& member) const {
    if (const auto* flag = member.node->as_boolean()) return flag->get();
    throw invalid(member, "true or false");
  }

  void read_coupling(const toml::table& table) {
    const Names keys = {"scheme", "step", "extrapolation", "tolerance", "iterate", "locate_events"};
    CouplingOptions& coupling = description_.coupling;
    for (const Member& member : known_members(table, "[coupling]", keys)) {
      const std::string key = member.name();
      if (key == "step") coupling.step = positive(member, seconds_of(member));
      if (key == "tolerance") coupling.tolerance = positive(member, member.node->value<double>());
      if (key == "iterate") coupling.iterate = flag_of(member);
      if (key == "locate_events") coupling.locate_events = flag_of(member);
      if (key == "scheme") {
        coupling.scheme = text_of(member);
        scheme_named(coupling, place(member.node->source()));
      }
      if (key != "extrapolation") continue;
      const std::int64_t degree = member.node->value_exact<std::int64_t>().value_or(-1);
      if (degree < 0 || degree > 2) throw invalid(member, "0, 1 or 2");
      coupling.extrapolation = degree;
    }
  }

  Option option_of(const std::string& name, const toml::node& node, const base::Place& key) const {
    Option option = {.name = name, .folder = folder_, .name_place = key};
    option.value_place = place(node.source());
    const auto holds = [&](Option::Type type, std::string text) {
      option.type = type;
      option.text = std::move(text);
    };
    if (const toml::table* table = node.as_table()) {
      for (const Member& member : members_of(*table)) option.members.push_back(option_of(member));
    } else if (const toml::array* array = node.as_array()) {
      option.type = Option::Type::list;
      for (const toml::node& element : *array)
        option.members.push_back(option_of(name, element, place(element.source())));
    } else if (const auto* text = node.as_string()) {
      holds(Option::Type::text, text->get());
    } else if (const auto* flag = node.as_boolean()) {
      holds(Option::Type::boolean, flag->get() ? "true" : "false");
    } else if (const auto* integer = node.as_integer()) {
      holds(Option::Type::integer, fmt::format("{}", integer->get()));
    } else if (const auto* real = node.as_floating_point()) {
      holds(Option::Type::real, fmt::format("{}", real->get()));
    } else {
      throw option.invalid("a number, a Boolean, a string, a list or a table");
    }
    return option;
  }

  Option option_of(const Member& member) const {
    return option_of(member.name(), *member.node, place(member.key->source()));
  }

  void read_part(const Member& member) {
    PartDescription part = {.name = member.name(), .place = place(member.key->source())};
    if (part.name.empty() || part.name.find('.') != std::string::npos) {
      throw base::Error("invalid-rig", "a part's name cannot be empty or hold a dot", part.place);
    }
    const toml::table& table = table_of(member);
    part.options = {.name = part.name, .name_place = part.place};
    apply(members_of(table), part);
    require_known_keys(part, "a part");
    if (part.source.empty() && part.model.empty() && part.options.find("kind") == nullptr) {
      throw base::Error("invalid-rig", part.name + " has neither a source nor a model", part.place);
    }
    std::vector<Member> levels;
    for (const Member& entry : members_of(table)) {
      if (entry.name() == "as") levels = members_of(table_of(entry));
    }
    description_.parts.push_back(at_chosen_level(part, levels));
  }

  /// Every level is read, so that a slip in one is found whichever is chosen.
  PartDescription at_chosen_level(const PartDescription& part,
                                  const std::vector<Member>& levels) const {
    std::string wanted;
    for (const Assignment& level : levels_) {
      if (level.name == part.name) wanted = level.value;
    }
    std::optional<PartDescription> chosen;
    if (wanted.empty() || wanted == "model") chosen = part;
    Names names = {"model"};
    for (const Member& level : levels) {
      PartDescription changed = part;
      if (table_of(level).contains("as")) throw invalid(level, "a level without levels of its own");
      apply(members_of(table_of(level)), changed);
      require_known_keys(changed, "a level");
      if (level.name() == wanted) chosen = std::move(changed);
      names.push_back(level.name());
    }
    if (chosen) return *chosen;
    const base::Error error("unknown-level", fmt::format("{} has no level {}", part.name, wanted),
                            part.place);
    throw base::with_suggestion(error, wanted, names).help("it has " + sim::list_names(names));
  }

  /// Tables add to those of the part, but replace them if the source or the model changes too.
  void apply(const std::vector<Member>& members, PartDescription& part) const {
    const auto has = [&](const char* key) {
      return std::ranges::find(members, key, &Member::name) != members.end();
    };
    if (has("source")) part.model.clear();
    if (has("source") || has("kind")) part.options.members.clear();
    for (const Member& member : members) {
      const std::string key = member.name();
      if (std::ranges::count(common_keys, key) == 0) part.options.set(option_of(member));
      if (key == "model") part.model = text_of(member);
      if (key == "source") {
        part.source = path_of(text_of(member));
        part.source_place = place(member.node->source());
      }
      if (key != "parameters" && key != "inputs") continue;
      std::vector<Setting>& settings = key == "inputs" ? part.inputs : part.parameters;
      if (has("source") || has("model")) settings.clear();
      read_settings(table_of(member), "", key == "inputs", settings);
    }
  }

  /// A dotted key reaches us as tables within tables.
  void read_settings(const toml::table& table, const std::string& prefix, bool only_text,
                     std::vector<Setting>& settings) const {
    for (const Member& member : members_of(table)) {
      if (const toml::table* inner = member.node->as_table()) {
        read_settings(*inner, prefix + member.name() + ".", only_text, settings);
        continue;
      }
      const bool is_text = only_text || member.node->is_string();
      override_setting(settings,
                       {prefix + member.name(), is_text ? text_of(member) : literal(member),
                        place(member.key->source()), place(member.node->source()), is_text});
    }
  }

  /// In Modelica's syntax.
  std::string literal(const Member& member) const {
    if (const auto* flag = member.node->as_boolean()) return flag->get() ? "true" : "false";
    if (const auto* integer = member.node->as_integer()) return fmt::format("{}", integer->get());
    if (const auto* text = member.node->as_string()) return string_literal(text->get());
    const auto* real = member.node->as_floating_point();
    if (real != nullptr && std::isfinite(real->get())) return fmt::format("{}", real->get());
    const toml::array* array = member.node->as_array();
    if (array == nullptr || array->empty()) {
      throw invalid(member, "a finite number, a Boolean, a string or a list of these");
    }
    std::string text;
    for (const toml::node& element : *array) {
      text += (text.empty() ? "{" : ", ") + literal({member.key, &element});
    }
    return text + "}";
  }

  void require_part(const std::string& name) const {
    const Names names = description_.part_names();
    if (std::ranges::find(names, name) != names.end()) return;
    throw base::with_suggestion(
        {"unknown-part", fmt::format("--as names {}, which is no part of {}", name, file_.path())},
        name, names);
  }

  base::SourceFile file_;
  std::string folder_;
  const std::vector<Assignment>& levels_;
  Description description_;
};

}  // namespace

Description read_rig_file(const std::string& path, const std::vector<Assignment>& levels) {
  return RigReader(path, levels).read();
}

}  // namespace looprig::rig
