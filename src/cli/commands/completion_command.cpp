#include <fmt/core.h>

#include "cli/catalogue.hpp"
#include "cli/commands.hpp"

namespace looprig::cli {
namespace {

/// Bash and zsh read this alike. It sets `offers` from `known`, the command's words so far.
std::string offers_by_command(const std::vector<Entry>& entries) {
  std::string cases = "  case $known in\n";
  for (const Entry& entry : entries) {
    std::string offers;
    for (const auto& kind : entry.kinds) offers += kind.first + ' ';
    for (const Entry::Argument& argument : entry.arguments) {
      for (const std::string& name : argument.names) {
        if (name.starts_with("--")) offers += name + ' ';
      }
    }
    cases += fmt::format("    '{}') offers='{}' files={} ;;\n", entry.path(), offers,
                         entry.kinds.empty() ? "yes" : "no");
  }
  return cases + "  esac\n";
}

/// Extends `known` by `word` if the two name a command.
std::string next_word(const std::vector<Entry>& entries) {
  std::string paths;
  for (const Entry& entry : entries) {
    if (!entry.words.empty())
      paths += fmt::format("{}'{}'", paths.empty() ? "" : "|", entry.path());
  }
  return fmt::format("    case \"$known $word\" in {}) known=\"$known $word\" ;; esac\n", paths);
}

std::string for_bash(const std::vector<Entry>& entries) {
  return fmt::format(R"(_looprig() {{
  local known= word offers files current=${{COMP_WORDS[COMP_CWORD]}}
  for word in "${{COMP_WORDS[@]:1:COMP_CWORD-1}}"; do
{}  done
{}  COMPREPLY=()
  if [[ $files == no || $current == -* ]]; then COMPREPLY=($(compgen -W "$offers" -- "$current")); fi
}}
complete -o default -F _looprig looprig
)",
                     next_word(entries), offers_by_command(entries));
}

std::string for_zsh(const std::vector<Entry>& entries) {
  return fmt::format(R"(#compdef looprig
  local known= word offers files
  for word in ${{words[2,CURRENT-1]}}; do
{}  done
{}  if [[ $files == no || $PREFIX == -* ]]; then compadd -- ${{=offers}}; else _files; fi
)",
                     next_word(entries), offers_by_command(entries));
}

std::string quoted_for_fish(const std::string& text) {
  std::string quoted = "'";
  for (const char letter : text) {
    if (letter == '\'' || letter == '\\') quoted += '\\';
    quoted += letter;
  }
  return quoted + "'";
}

std::string for_fish(const std::vector<Entry>& entries) {
  std::string script;
  for (const Entry& entry : entries) {
    std::string condition = entry.words.empty() ? "__fish_use_subcommand" : "true";
    for (const std::string& word : entry.words)
      condition += "; and __fish_seen_subcommand_from " + word;
    const std::string start = fmt::format("complete -c looprig -n '{}'", condition);
    for (const auto& [name, help] : entry.kinds)
      script += fmt::format("{} -a {} -d {}\n", start, name, quoted_for_fish(help));
    for (const Entry::Argument& argument : entry.arguments) {
      for (const std::string& name : argument.names) {
        if (!name.starts_with("--")) continue;
        script += fmt::format("{} -l {}{} -d {}\n", start, name.substr(2),
                              argument.type.empty() ? "" : " -r", quoted_for_fish(argument.help));
      }
    }
  }
  return script;
}

int execute_completion(const std::string& shell) {
  const auto script = shell == "bash"   ? for_bash
                      : shell == "zsh"  ? for_zsh
                      : shell == "fish" ? for_fish
                                        : nullptr;
  if (script == nullptr)
    throw base::Error("usage", "the shells are bash, zsh and fish, not " + shell);
  fmt::print("{}", script(catalogue()));
  return success;
}

void declare_completion(Flags& flags, std::string& shell) {
  flags.text("SHELL", shell, "", "bash, zsh or fish", Flags::Count::required);
}

}  // namespace

Command completion_command() {
  return make_command("completion", "Print a script that completes commands and flags",
                      declare_completion, execute_completion);
}

}  // namespace looprig::cli
