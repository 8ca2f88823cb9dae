#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/diagnostic.hpp"
#include "base/state_archive.hpp"
#include "ir/host.hpp"

namespace looprig::foreign {
class Module;
}

namespace looprig::host {

struct Counters {
  std::uint64_t factorisations = 0;  ///< Of linear systems; those within Newton's method are not.
  std::uint64_t newton_iterations = 0;
  std::uint64_t nonlinear_fallbacks = 0;  ///< Solves that Newton's method alone did not finish.
  std::uint64_t switching_trials = 0;
};

/// Serves one running program: solves its systems, calls its foreign functions, keeps its texts and
/// what it reports. Results depend on the block alone, so restoring a block needs nothing of the
/// host. It allocates only for a text that it has not seen, an error, or a large sparse
/// factorisation.
class Host final : public ir::Host {
 public:
  /// `program` must outlive the host. Loads the program's foreign functions, which may run the C
  /// compiler, and throws `base::Error` if that fails. `reporter` receives warnings, and as notes
  /// what foreign functions print.
  Host(const ir::Program& program, base::Reporter reporter);
  ~Host() override;

  bool solve(std::uint32_t system, ir::Cell* block, ir::Engine& engine) noexcept override;
  bool call_external(std::uint32_t external, const ir::Cell* arguments,
                     ir::Cell& result) noexcept override;
  bool report(std::uint32_t message, ir::Cell text) noexcept override;
  ir::Cell text_operation(ir::Op op, ir::Type type, ir::Cell a, ir::Cell b) noexcept override;
  void overran(ir::RoutineId routine) noexcept override;

  /// Why the last abandoned routine was abandoned; of the kind `failed_run`, and without the time.
  /// A caller that recovers, say with a shorter step, need not ask.
  base::Error error() const;

  /// The text of a `terminate` that was raised, until it is cleared.
  const std::optional<std::string>& termination() const;
  void clear_termination();

  /// Stays valid for as long as the host lives.
  const std::string& text(ir::Cell string) const;
  ir::Cell intern(std::string_view text);

  const Counters& counters() const;

  const foreign::Module& externals() const;
  /// What a host in another process lacks to go on from the same block: the texts made so far, the
  /// termination, and the static variables of foreign functions.
  void archive(base::StateArchive& archive);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace looprig::host
