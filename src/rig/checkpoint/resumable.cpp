#include "rig/checkpoint/resumable.hpp"

#include <array>

#include "rig/checkpoint/premises.hpp"
#include "rig/supervisor.hpp"
#include "sim/portable.hpp"

namespace looprig::rig {
namespace {

/// A block is the master's state, then the rest of the parts' state, then the length of the first.
class Keeper final : public Supervisor {
 public:
  Keeper(const sim::Network& network, results::Checkpoints& file,
         const results::CheckpointOptions& options)
      : network_(network), file_(file), writes_(!options.path.empty()), pause_(options.pause) {}

  void before_steps(sim::Master& master) override {
    if (!file_.saved()) return;
    master.step();
    restore(master, file_.saved()->blocks.at(0));
    file_.replay();
    resumed_at_ = master.seconds();
    if (pause_ <= resumed_at_) pause_.reset();
  }

  bool goes_on(sim::Master& master) override {
    const double time = master.seconds();
    if (pause_ && time >= *pause_) return false;
    if (file_.is_due(time)) write(master);
    return true;
  }

  void after_steps(sim::Master& master) override {
    if (writes_) write(master);
  }

  std::optional<double> resumed_at() const { return resumed_at_; }

 private:
  void write(sim::Master& master) {
    std::array<results::StateBlock, 1> blocks;
    results::StateBlock& block = blocks.front();
    master.save(block);
    std::uint64_t length = block.size();
    results::StateBlock rest;
    auto archive = base::StateArchive::saving(rest);
    sim::archive_rest(network_, archive);
    archive(length);
    block.insert(block.end(), rest.begin(), rest.end());
    file_.write(master.seconds(), blocks);
  }

  void restore(sim::Master& master, const results::StateBlock& block) {
    std::uint64_t length = 0;
    base::StateArchive::restoring(std::span(block).last(sizeof length))(length);
    master.restore(block);
    auto archive = base::StateArchive::restoring(std::span(block).subspan(length));
    sim::archive_rest(network_, archive);
  }

  const sim::Network& network_;
  results::Checkpoints& file_;
  bool writes_;
  std::optional<double> pause_;
  std::optional<double> resumed_at_;
};

}  // namespace

Summary simulate_resumably(Prepared& prepared, const results::CheckpointOptions& options,
                           std::span<sim::Observer* const> observers, const Hooks& hooks) {
  results::Checkpoints file(options, premises_of(prepared), observers);
  Keeper keeper(prepared.assembly.network, file, options);
  try {
    Summary summary = simulate(prepared, std::array<sim::Observer*, 1>{&file}, hooks, &keeper);
    summary.start = keeper.resumed_at().value_or(summary.start);
    return summary;
  } catch (const base::Error&) {
    file.abandon();
    throw;
  }
}

}  // namespace looprig::rig
