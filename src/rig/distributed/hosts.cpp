#include "rig/distributed/hosts.hpp"

#include <fmt/core.h>
#include <ifaddrs.h>
#include <netdb.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "base/diagnostic.hpp"
#include "base/text_file.hpp"

namespace looprig::rig {
namespace {

constexpr int most_slots = 4096;

std::vector<std::string> own_names() {
  std::array<char, NI_MAXHOST> text = {};
  gethostname(text.data(), text.size() - 1);
  const std::string name = text.data();
  std::vector<std::string> names = {"localhost", name, name.substr(0, name.find('.'))};
  ifaddrs* interfaces = nullptr;
  if (getifaddrs(&interfaces) != 0) return names;
  for (const ifaddrs* interface = interfaces; interface != nullptr;
       interface = interface->ifa_next) {
    if (interface->ifa_addr == nullptr || interface->ifa_addr->sa_family != AF_INET) continue;
    if (getnameinfo(interface->ifa_addr, sizeof(sockaddr_in), text.data(), text.size(), nullptr, 0,
                    NI_NUMERICHOST) == 0)
      names.emplace_back(text.data());
  }
  freeifaddrs(interfaces);
  return names;
}

/// The name goes to `ssh`, which must not take it for an option.
bool is_host_name(std::string_view word) {
  static constexpr std::string_view punctuation = "._-@";
  return std::isalnum(static_cast<unsigned char>(word.front())) != 0 &&
         std::ranges::all_of(word, [](unsigned char letter) {
           return std::isalnum(letter) != 0 || std::ranges::count(punctuation, letter) > 0;
         });
}

class HostFile {
 public:
  explicit HostFile(const std::string& path) : file_(path, base::read_text(path)) {}

  std::vector<std::string> read() && {
    for (std::string_view rest = file_.text(); !rest.empty();) {
      const std::string_view line = rest.substr(0, rest.find('\n'));
      rest.remove_prefix(std::min(rest.size(), line.size() + 1));
      read_line(line.substr(0, line.find('#')));
    }
    if (slots_.empty()) throw base::Error("invalid-hosts", file_.path() + " names no machine");
    return std::move(slots_);
  }

 private:
  static std::string_view take_word(std::string_view& line) {
    line.remove_prefix(std::min(line.size(), line.find_first_not_of(" \t")));
    const std::string_view word = line.substr(0, line.find_first_of(" \t"));
    line.remove_prefix(word.size());
    return word;
  }

  void read_line(std::string_view line) {
    const std::string_view name = take_word(line);
    if (name.empty()) return;
    if (!is_host_name(name)) throw error("this is no name or IPv4 address of a machine", name);
    int count = 1;
    for (std::string_view word = take_word(line); !word.empty(); word = take_word(line)) {
      if (word.starts_with("max_slots=") || word.starts_with("max-slots=")) continue;
      if (!word.starts_with("slots=")) throw error("only slots=N may follow the name", word);
      const std::string_view digits = word.substr(word.find('=') + 1);
      const auto parsed = std::from_chars(digits.begin(), digits.end(), count);
      if (parsed.ec != std::errc() || parsed.ptr != digits.end() || count < 1 || count > most_slots)
        throw error(fmt::format("slots must be a whole number from 1 to {}", most_slots), word);
    }
    slots_.insert(slots_.end(), count, std::string(name));
  }

  base::Error error(std::string message, std::string_view word) const {
    const auto begin = static_cast<std::uint32_t>(word.data() - file_.text().data());
    return {"invalid-hosts", std::move(message), file_.locate(begin, begin + word.size())};
  }

  base::SourceFile file_;
  std::vector<std::string> slots_;
};

}  // namespace

std::vector<std::string> read_slots(const std::string& path) { return HostFile(path).read(); }

std::vector<std::string> read_hosts(const std::string& path) {
  std::vector<std::string> slots = read_slots(path);
  const std::vector<std::string> own = own_names();
  for (std::string& name : slots) {
    if (std::ranges::count(own, name) > 0) name = "localhost";
  }
  const auto here = std::ranges::find(slots, "localhost");
  if (here == slots.end()) {
    slots.insert(slots.begin(), "localhost");
  } else {
    std::rotate(slots.begin(), here, slots.end());
  }
  return slots;
}

}  // namespace looprig::rig
