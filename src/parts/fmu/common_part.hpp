#pragma once

#include <optional>
#include <set>

#include "parts/fmu/callable.hpp"
#include "parts/fmu/clocks.hpp"
#include "parts/fmu/recording.hpp"
#include "sim/portable.hpp"

namespace looprig::fmu {

/// What a part is made from.
struct Ingredients {
  fmi::Package package;
  Options options;
  fmi::Launch launch;
  std::shared_ptr<Session> session;
  base::Reporter warn;
};

/// All that the three interfaces have in common: ports, the life cycle, event mode and recording.
class CommonPart : public FmuPart, public Callable, public sim::Portable {
 public:
  explicit CommonPart(Ingredients ingredients);
  ~CommonPart() override;

  const fmi::ModelDescription& model() const final { return made_.package.model; }
  void keep_wired_ports(const sim::Network& network, sim::PartId id) final;

  const sim::Interface& interface() const final { return interface_; }
  void set_input(std::uint32_t port, sim::Value value) final;
  sim::Value output(std::uint32_t port) const final;

  bool configure(const sim::RunContext& context) override;
  bool initialise() final;
  bool begin() override;
  sim::Time next_event() const override { return std::min(event_.time, clocks_.next_tick()); }
  const std::string* termination() const final {
    return event_.terminates ? &termination_ : nullptr;
  }
  sim::Layout layout() const final { return recording_.layout(); }
  bool observe(std::span<double> row) override;
  bool finish() final;
  base::Error failure() const final;
  void archive(base::StateArchive& archive) final;
  std::string obstacle() const final;
  void archive_rest(base::StateArchive& archive) override { recording_.archive(archive); }

  const Variables& variables() const final { return variables_; }
  Element input_element(std::uint32_t port) const final { return inputs_[port].element; }
  Element output_element(std::uint32_t port) const final { return outputs_[port].element; }
  bool call(std::span<const fmi::Call> calls) final { return perform(calls); }

 protected:
  struct Terminal {
    Element element;
    bool is_wired = true;
    bool is_smooth = false;  ///< It may change without an event.
    Slot slot = {};
  };
  struct EventState {
    sim::Time time = sim::Time::never();  ///< Of the next one that the FMU has scheduled,
    double seconds = 0;                   ///< and that time as the FMU has it.
    bool is_in_event_mode = false;
    bool has_new_input = false;  ///< A discrete one.
    bool terminates = false;
  };

  const Options& options() const { return made_.options; }
  const fmi::Capabilities& can() const { return can_; }
  bool perform(std::span<const fmi::Call> calls) { return !fault_ && instance_->perform(calls); }
  bool perform(const fmi::Call& call) { return perform({&call, 1}); }
  /// Notes a failure that is not the instance's own. Returns false.
  bool fail(base::Error error);

  /// The inputs that an output depends on directly, if the FMU says.
  std::optional<std::vector<std::uint32_t>> declared_inputs(std::uint32_t output) const;

  /// Enters event mode if need be, ticks clocks, and exchanges all ports. Repeatable.
  bool evaluate_event(sim::Time now);
  /// Updates the discrete states, and says in `again` whether another round is needed.
  bool update_event(sim::Time now, bool& again);
  /// Whether any output has changed since the last call.
  bool have_outputs_changed();

  /// All that a checkpoint holds besides the FMU's own state.
  virtual void archive_own(base::StateArchive& archive);

  Ingredients made_;
  fmi::Capabilities can_;
  Variables variables_;
  Clocks clocks_;
  sim::Interface interface_;
  std::vector<Terminal> inputs_;
  std::vector<Terminal> outputs_;
  sim::RunContext context_;
  std::unique_ptr<fmi::Instance> instance_;
  EventState event_;
  bool has_new_smooth_input_ = false;
  Calls send_smooth_;
  Calls send_discrete_;
  Calls fetch_outputs_;

 private:
  void add_ports(std::size_t variable);
  Bank& input_bank(std::size_t variable);
  Bank& output_bank(std::size_t variable);
  Bank& record_bank(std::size_t variable);
  void lay_out_banks();
  void set_discrete_input(std::uint32_t port, sim::Value value);
  void warn_if_fixed(std::uint32_t port);
  bool instantiate();
  bool enter_initialisation();
  bool check_parameters();
  bool archive_fmu(base::StateArchive& archive);

  fmi::Setup setup_;
  Recording recording_;
  Bank smooth_inputs_;
  Bank discrete_inputs_;
  Bank initial_inputs_;  ///< Parameters that are fixed once the run has begun.
  Bank wired_outputs_;
  Bank recorded_;
  Bank recorded_parameters_;
  Calls fetch_recorded_;
  std::vector<sim::Value> published_;
  std::set<std::size_t> warned_parameters_;
  bool is_initialising_ = false;
  bool has_begun_ = false;
  std::uint32_t last_place_ = 0;  ///< Of the states that the instance keeps.
  std::string state_bytes_;
  std::string termination_ = "the FMU asked to stop";
  std::optional<base::Error> fault_;
};

std::unique_ptr<FmuPart> make_co_simulation_part(Ingredients ingredients);
std::unique_ptr<FmuPart> make_model_exchange_part(Ingredients ingredients);
std::unique_ptr<FmuPart> make_scheduled_part(Ingredients ingredients);

}  // namespace looprig::fmu
