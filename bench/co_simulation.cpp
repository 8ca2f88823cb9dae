// Times a macro step of a system of FMI 2 FMUs beside a bare C loop of the same calls.
// Usage: bench_co_simulation [SYSTEM.ssp], by default the quarter car of models/, as FMUs.

#include <dlfcn.h>

#include <charconv>
#include <cmath>

#include "bare_fmi.h"
#include "fmi/library.hpp"
#include "measure.hpp"
#include "results/writers.hpp"
#include "rig/assembly.hpp"
#include "rig/ssp/write_system.hpp"
#include "sim/coupling/plan.hpp"
#include "sim/initialisation.hpp"

char* bare_print(char* out, double value) { return std::to_chars(out, out + 31, value).ptr; }

namespace looprig::bench {
namespace {

constexpr long steps = 50'000;
constexpr double steps_per_second = 1e4;
constexpr double stop = steps / steps_per_second;
constexpr int tries = 25;
constexpr double limit = 1.5;

void require(bool holds, const char* what) {
  if (!holds) throw std::runtime_error(what);
}

void ignore_log(fmi2ComponentEnvironment, fmi2String, fmi2Status, fmi2String, fmi2String, ...) {}

/// The FMUs, loaded without Looprig's parts, and in the order that Looprig steps them.
class BareSystem {
 public:
  explicit BareSystem(const rig::Source& source)
      : description_(rig::describe(source)), assembly_(rig::assemble(description_, {}, {})) {
    const base::TimeBase base;
    sim::initialise(assembly_.network, {base, {}, base.nearest(stop)});
    for (const auto& member :
         sim::plan_coupling(assembly_.network, {.step = 1 / steps_per_second}).members) {
      const rig::PartDescription& part = description_.parts[member.id];
      fmi::Package package =
          fmi::open_package(part.source, part.name, description_.session->scratch);
      require(package.model.version == 2, "the bare loop takes only FMI 2");
      const std::string path =
          library_of(package, fmi::Kind::co_simulation, description_.session->scratch,
                     description_.session->cache);
      members_.push_back({member.id, std::move(package), dlopen(path.c_str(), RTLD_NOW)});
    }
    fmus_.resize(members_.size());
    for (const sim::Wire& wire : assembly_.network.wires()) connect(wire);
  }

  /// The wired outputs.
  const std::vector<std::pair<std::string, const double*>>& signals() const { return signals_; }

  double seconds(const std::string& csv_path) {
    for (std::size_t i = 0; i < members_.size(); ++i) start(members_[i], fmus_[i]);
    const double began = processor_seconds();
    std::FILE* csv = csv_path.empty() ? nullptr : std::fopen(csv_path.c_str(), "w");
    if (csv != nullptr) std::setvbuf(csv, buffer_.data(), _IOFBF, buffer_.size());
    require(bare_loop(fmus_.data(), fmus_.size(), steps, steps_per_second, csv) != 0,
            "an FMU failed");
    if (csv != nullptr) std::fclose(csv);
    const double taken = processor_seconds() - began;
    for (std::size_t i = 0; i < members_.size(); ++i)
      find<fmi2FreeInstanceTYPE>(members_[i], "fmi2FreeInstance")(fmus_[i].instance);
    return taken;
  }

 private:
  struct Member {
    sim::PartId id;
    fmi::Package package;
    void* library;
  };

  template <typename Function>
  static Function* find(const Member& member, const std::string& name) {
    void* address = dlsym(member.library, name.c_str());
    const std::string prefix =
        member.package.model.interfaces[0].value_or(fmi::Capabilities{}).identifier + "_";
    return reinterpret_cast<Function*>(
        address != nullptr ? address : dlsym(member.library, (prefix + name).c_str()));
  }

  BareFmu& fmu_of(sim::PartId id) {
    return fmus_[std::ranges::find(members_, id, &Member::id) - members_.begin()];
  }

  void connect(const sim::Wire& wire) {
    const sim::Network& network = assembly_.network;
    const sim::Port& output = network.part(wire.from.part).interface().outputs[wire.from.port];
    const sim::Port& input = network.part(wire.to.part).interface().inputs[wire.to.port];
    BareFmu& source = fmu_of(wire.from.part);
    BareFmu& target = fmu_of(wire.to.part);
    require(output.type == sim::ValueType::real && wire.conversion.is_identity() &&
                source.output_count < bare_most_ports && target.input_count < bare_most_ports,
            "the bare loop takes only a few plain wires of reals");
    const std::string name = network.output_name(wire.from);
    auto signal = std::ranges::find(signals_, name, [](const auto& entry) { return entry.first; });
    if (signal == signals_.end()) {
      source.output_references[source.output_count] =
          assembly_.fmus[wire.from.part].variable_of(output.name).reference;
      signal = signals_.emplace(signal, name, &source.outputs[source.output_count++]);
    }
    target.input_references[target.input_count] =
        assembly_.fmus[wire.to.part].variable_of(input.name).reference;
    target.drivers[target.input_count++] = signal->second;
  }

  void start(const Member& member, BareFmu& fmu) {
    const fmi::ModelDescription& model = member.package.model;
    fmu.set = find<fmi2SetRealTYPE>(member, "fmi2SetReal");
    fmu.step = find<fmi2DoStepTYPE>(member, "fmi2DoStep");
    fmu.get = find<fmi2GetRealTYPE>(member, "fmi2GetReal");
    fmu.instance = find<fmi2InstantiateTYPE>(member, "fmi2Instantiate")(
        "bare", fmi2CoSimulation, model.token.c_str(),
        fmi::file_uri(member.package.folder + "/resources").c_str(), &callbacks_, fmi2False,
        fmi2False);
    find<fmi2SetupExperimentTYPE>(member, "fmi2SetupExperiment")(fmu.instance, fmi2False, 0, 0,
                                                                 fmi2True, stop + 1);
    for (const fmu::Start& given : assembly_.fmus[member.id].starts) {
      const double value = std::stod(given.values.at(0));
      fmu.set(fmu.instance, &model.variables[given.variable].reference, 1, &value);
    }
    find<fmi2EnterInitializationModeTYPE>(member, "fmi2EnterInitializationMode")(fmu.instance);
    find<fmi2ExitInitializationModeTYPE>(member, "fmi2ExitInitializationMode")(fmu.instance);
    fmu.get(fmu.instance, fmu.output_references, fmu.output_count, fmu.outputs);
  }

  rig::Description description_;
  rig::Assembly assembly_;
  std::vector<Member> members_;
  std::vector<BareFmu> fmus_;
  std::vector<std::pair<std::string, const double*>> signals_;
  fmi2CallbackFunctions callbacks_ = {ignore_log, std::calloc, std::free, nullptr, nullptr};
  std::vector<char> buffer_ = std::vector<char>(1 << 16);
};

/// Times a whole result, around another observer if there is one.
struct Stopwatch final : sim::Observer {
  void begin(const sim::Layout& given) override {
    layout = given;
    seconds = processor_seconds();
    if (inner) inner->begin(given);
  }
  void row(double time, std::span<const double> values, sim::RowKind kind) override {
    if (inner) inner->row(time, values, kind);
    if (time == stop) last.assign(values.begin(), values.end());
  }
  void end(sim::Ending ending) override {
    if (inner) inner->end(ending);
    seconds = processor_seconds() - seconds;
  }

  std::unique_ptr<sim::Observer> inner;
  sim::Layout layout;
  std::vector<double> last;
  double seconds = 0;
};

/// Also checks that Looprig ends where the bare loop has just ended.
double our_seconds(const rig::Source& source, const BareSystem& bare, const std::string& csv_path) {
  rig::RunOptions options = {.source = source,
                             .start = 0,
                             .stop = stop,
                             .interval = csv_path.empty() ? stop : 1 / steps_per_second,
                             .step = 1 / steps_per_second};
  for (const auto& [name, value] : bare.signals()) options.record.push_back(name);
  Stopwatch watch;
  if (!csv_path.empty()) watch.inner = results::make_csv_writer(csv_path);
  rig::run(options, std::array<sim::Observer*, 1>{&watch});
  for (const auto& [name, value] : bare.signals()) {
    const double ours = watch.layout.value(
        *std::ranges::find(watch.layout.columns, name, &sim::Column::name), watch.last);
    require(std::abs(ours - *value) <= 1e-6 * (1 + std::abs(*value)),
            "Looprig and the bare loop disagree");
  }
  return watch.seconds;
}

bool compare(const std::string& path) {
  const rig::Source source = {.path = path, .fmus = {.interface = "co-simulation"}};
  const base::TemporaryFolder folder;
  BareSystem bare(source);
  bool is_met = true;
  fmt::print("A macro step of {}\n", path.substr(path.rfind('/') + 1));
  for (const std::string& csv : {std::string(), folder.path() + "/result.csv"}) {
    double bare_best = unmeasured;
    double our_best = unmeasured;
    for (int attempt = 0; attempt < tries; ++attempt) {
      std::remove(csv.c_str());
      bare_best = std::min(bare_best, bare.seconds(csv));
      std::remove(csv.c_str());
      our_best = std::min(our_best, our_seconds(source, bare, csv));
    }
    is_met &= judge(
        fmt::format("{}{:.3f} us over the bare loop's {:.3f}", csv.empty() ? "" : "with CSV, ",
                    1e6 * our_best / steps, 1e6 * bare_best / steps),
        our_best / bare_best, limit);
  }
  return is_met;
}

bool compare_own_system() {
  const base::TemporaryFolder folder;
  const std::string path = folder.path() + "/quarter_car.ssp";
  rig::export_system({.run = {.source = {.path = LOOPRIG_QUARTER_CAR}}, .out = path});
  return compare(path);
}

}  // namespace
}  // namespace looprig::bench

int main(int count, char** arguments) {
  if (count == 1) return looprig::bench::compare_own_system() ? 0 : 1;
  if (count == 2) return looprig::bench::compare(arguments[1]) ? 0 : 1;
  std::fputs("usage: bench_co_simulation [SYSTEM.ssp]\n", stderr);
  return 2;
}
