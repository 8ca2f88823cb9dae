#pragma once

#include <chrono>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sim/observer_group.hpp"

namespace looprig::results {

class RecordReader;
class RecordWriter;

/// Times are simulated seconds.
struct CheckpointOptions {
  std::string path = {};             ///< --checkpoint
  std::string resume = {};           ///< --resume
  std::optional<double> every = {};  ///< --checkpoint-every; without it, the wall clock decides.
  std::optional<double> pause = {};  ///< --pause-at

  bool is_given() const { return !path.empty() || !resume.empty(); }
};

/// Something that a run depends on, and that must not change before it is resumed.
struct Premise {
  std::string name;  ///< As the subject of a sentence: "the parameter motor.J".
  std::string value;
  bool is_hash = false;  ///< The value means nothing to a user.
};

/// The first that differs is reported, so causes come before their effects.
using Premises = std::vector<Premise>;

/// The state of one rank, or of a sequential run.
using StateBlock = std::vector<std::byte>;

/// Writes and reads checkpoint files. It stands between a master and its observers, since a file
/// holds all rows so far: a resumed run gives them to its observers again, which therefore need no
/// state of their own in it. Memory does not grow with the run. Methods throw `base::Error`.
///
///     afresh:   begin, { rows, write }, end
///     resumed:  begin, the first instant's rows (dropped), restore `saved`, replay,
///               { rows, write }, end
class Checkpoints final : public sim::Observer {
 public:
  struct Saved {
    double time = 0;
    std::vector<StateBlock> blocks;  ///< One for each rank.
  };

  /// Checks all of the file to resume from, and its premises, and that the other file could be
  /// written. It changes no file, so it comes before any part is configured.
  Checkpoints(CheckpointOptions options, const Premises& premises,
              std::span<sim::Observer* const> observers);
  ~Checkpoints() override;

  /// Empty unless the run is resumed, and again after `replay`.
  const std::optional<Saved>& saved() const { return saved_; }
  /// Begins the observers, and gives them the saved rows.
  void replay();

  /// Whether it is time for `write`: at once in a new run, and then by `every` or by the wall
  /// clock. Cheap enough for each step.
  bool is_due(double time);
  /// Likewise, for a caller that asks seldom: it looks at the clock every time.
  bool is_due_now(double time) const;
  /// When `every` next asks for one. Empty without it, and before the first.
  std::optional<double> next_time() const { return options_.every ? next_time_ : std::nullopt; }
  /// Replaces the file, if one is asked for. The blocks must account for exactly the rows so far.
  void write(double time, std::span<const StateBlock> blocks);

  /// Ends the observers as `failed`, if that is still to do, and does not throw. For an error that
  /// the master does not see, such as one of `write`.
  void abandon();

  void begin(const sim::Layout& layout) override;
  void row(double time, std::span<const double> values, sim::RowKind kind) override;
  void note(const sim::Findings& findings) override;
  void end(sim::Ending ending) override;

 private:
  using Clock = std::chrono::steady_clock;

  void read(const Premises& premises);
  void flush_rows();
  void plan_after(double time, Clock::duration cost);

  CheckpointOptions options_;
  sim::ObserverGroup observers_;
  std::unique_ptr<RecordReader> reader_;
  std::unique_ptr<RecordWriter> writer_;
  std::optional<Saved> saved_;
  std::string saved_columns_;

  const sim::Layout* given_ = nullptr;
  sim::Layout layout_;  ///< As given, but with `texts_`, which a replay can set.
  std::vector<sim::TextColumn::Texts> texts_;
  std::string rows_;

  Clock::time_point started_ = Clock::now();
  Clock::time_point next_wall_time_;
  std::optional<double> next_time_;  ///< Empty before the first checkpoint.
  unsigned looks_ = 0;
};

}  // namespace looprig::results
