#include <sstream>

#include "cli/analyses.hpp"
#include "rig/analysis/linear/fidelity.hpp"

namespace looprig::cli {
namespace {

/// Declares flags without their demands, which here is that for a source.
class Undemanding final : public Flags {
 public:
  explicit Undemanding(Flags& flags) : flags_(flags) {}

  void custom(const std::string& name, const std::string& type, const std::string& help,
              Store store, Count count) override {
    flags_.custom(name, type, help, std::move(store), count);
  }
  void toggle(const std::string& name, const std::string& help,
              std::function<void(bool)> store) override {
    flags_.toggle(name, help, std::move(store));
  }
  void require(std::function<void()> /*check*/) override {}

 private:
  Flags& flags_;
};

void declare_key(Flags& flags, rig::Option& keys, const std::string& name, const std::string& type,
                 const std::string& help) {
  flags.custom("--" + name, type, help, [&keys, name, type](const std::string& text) {
    using Type = rig::Option::Type;
    rig::Option key = {name, type == "TIME" ? Type::word : Type::list, text};
    std::istringstream stream(key.type == Type::list ? text : "");
    for (std::string piece; std::getline(stream >> std::ws, piece, ',');)
      key.members.push_back({name, Type::word, piece});
    keys.set(std::move(key));
  });
}

void declare_fidelity(Flags& flags, rig::FidelityOptions& options) {
  Undemanding(flags).run(options.run);
  flags.time("--at", options.at, "Run to this time, and linearise filters there");
  flags.texts("--part", options.parts, "NAME", "A part that belongs to the coupling, as a filter");
  flags.texts(
      "--rank", options.ranks, "WHAT",
      "Compare the levels of a PART, the values in NAME=A,B,C, or the schemes of the coupling");
  declare_key(flags, options.keys, "numerator", "B0,B1,...",
              "Of a channel without a SOURCE, in ascending powers of s");
  declare_key(flags, options.keys, "denominator", "A0,A1,...", "Of that channel");
  declare_key(flags, options.keys, "delay", "TIME", "Of that channel");
  declare_key(flags, options.keys, "hold", "TIME", "The period of that channel's hold");
  declare_key(flags, options.keys, "weights", "W0,W1,...", "Of the powers of s (1,3,6,10,...)");
}

}  // namespace

Analysis fidelity_analysis() {
  return make_analysis("fidelity", "How far a coupling is from an ideal one; ranks alternatives",
                       declare_fidelity, rig::analyse_fidelity);
}

}  // namespace looprig::cli
