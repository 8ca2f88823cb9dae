#include "ir/jacobian.hpp"

#include <algorithm>

#include "ir/derivative/differentiator.hpp"
#include "ir/protocol.hpp"
#include "ir/rewriter.hpp"

namespace looprig::ir {
namespace {

using derivative::Differentiator;

/// Up to this many instructions, each colour gets code of its own, in which the seeds are constants
/// and most tangents vanish.
constexpr std::size_t longest_written_out = 12'000;

class JacobianMaker {
 public:
  JacobianMaker(Program& program, std::span<const Address> inputs, std::span<const Address> outputs)
      : program_(program),
        inputs_(inputs),
        outputs_(outputs),
        states_(program.find_slot(protocol::states).value_or(absent)),
        rates_(program.find_slot(protocol::rates).value_or(absent)),
        size_(program.slots.at(states_).length),
        roots_{program.find_routine(protocol::routine::derivatives).value_or(absent)},
        made_{rate_sparsity(program, inputs, outputs)},
        colour_(colour_columns(made_.sparsity)) {
    if (!outputs.empty()) {
      roots_.push_back(program.find_routine(protocol::routine::outputs).value_or(absent));
    }
    made_.colours = colour_.empty() ? 0 : std::ranges::max(colour_) + 1;
  }

  Jacobian run() && {
    made_.entries = add_array("$jacobian", Role::state, made_.sparsity.rows.size());
    made_.seed = add_array("$seed", Role::state, colour_.size());
    made_.product = add_array("$product", Role::state, made_.sparsity.row_count);

    Builder directional(program_, {.name = "$directional", .exported = true});
    Differentiator along = differentiator(made_.seed, made_.product);
    seed_inputs(directional, along, made_.seed);
    for (const RoutineId root : roots_) directional.emit(Op::call, {}, {}, along.joint(root));
    collect_outputs(directional, along, made_.product);
    made_.directional = add_routine(program_, std::move(directional).finish());

    Builder out(program_, {.name = "$jacobian", .exported = true});
    can_write_out() ? write_out(out) : loop_over_colours(out);
    made_.routine = add_routine(program_, std::move(out).finish());
    return std::move(made_);
  }

 private:
  SlotId add_array(std::string name, Role role, std::size_t length) {
    return add_slot(program_,
                    {std::move(name), Type::real, role, static_cast<std::uint32_t>(length)});
  }

  Differentiator differentiator(SlotId seed, SlotId product) {
    Differentiator along(program_, roots_);
    along.activate(states_, seed);
    along.activate(rates_, product);
    for (const Address input : inputs_) along.activate(input.slot);
    return along;
  }

  void seed_inputs(Builder& out, Differentiator& along, SlotId seed) const {
    for (std::uint32_t i = 0; i < inputs_.size(); ++i) {
      out.store({along.shadow(inputs_[i].slot), inputs_[i].element}, out.load({seed, size_ + i}));
    }
  }

  void collect_outputs(Builder& out, Differentiator& along, SlotId product) const {
    for (std::uint32_t i = 0; i < outputs_.size(); ++i) {
      const SlotId shadow = along.shadow(outputs_[i].slot);
      out.store({product, size_ + i},
                shadow == absent ? out.real(0) : out.load({shadow, outputs_[i].element}));
    }
  }

  bool can_write_out() const {
    std::size_t length = colour_.size();
    for (const RoutineId root : roots_) {
      if (!can_splice(program_.routines[root])) return false;
      length += program_.routines[root].body.size();
    }
    return length * made_.colours <= longest_written_out;
  }

  /// Calls `visit(entry, row)` for each entry of a column.
  template <class Visit>
  void for_entries(std::uint32_t column, Visit visit) const {
    const Sparsity& pattern = made_.sparsity;
    for (auto at = pattern.column_starts[column]; at < pattern.column_starts[column + 1]; ++at) {
      visit(at, pattern.rows[at]);
    }
  }

  void write_out(Builder& out) {
    const SlotId seed = add_array("$seed", Role::scratch, colour_.size());
    const SlotId product = add_array("$product", Role::scratch, made_.sparsity.row_count);
    Differentiator along = differentiator(seed, product);
    for (std::uint32_t colour = 0; colour < made_.colours; ++colour) {
      Differentiator::Seeds seeds = {states_};
      for (std::uint32_t column = 0; column < colour_.size(); ++column) {
        seeds.ones.push_back(colour_[column] == colour);
        out.store({seed, column}, out.real(seeds.ones.back() ? 1 : 0));
      }
      seed_inputs(out, along, seed);
      for (const RoutineId root : roots_) along.splice(out, root, seeds);
      collect_outputs(out, along, product);
      for (std::uint32_t column = 0; column < colour_.size(); ++column) {
        if (!seeds.ones[column]) continue;
        for_entries(column, [&](std::uint32_t entry, std::uint32_t row) {
          out.store({made_.entries, entry}, out.load({product, row}));
        });
      }
    }
  }

  void loop_over_colours(Builder& out) {
    std::vector<std::vector<std::uint32_t>> entries_of(made_.colours);
    for (std::uint32_t column = 0; column < colour_.size(); ++column) {
      for_entries(column, [&](std::uint32_t entry, std::uint32_t /*row*/) {
        entries_of[colour_[column]].push_back(entry);
      });
    }
    std::vector<std::uint32_t> starts = {0};
    std::vector<std::uint32_t> entries;
    for (const std::vector<std::uint32_t>& some : entries_of) {
      entries.insert(entries.end(), some.begin(), some.end());
      starts.push_back(entries.size());
    }
    const std::uint32_t colour_table = add_table(out, colour_);
    const std::uint32_t start_table = add_table(out, starts);
    const std::uint32_t entry_table = add_table(out, entries);
    const std::uint32_t row_table = add_table(out, made_.sparsity.rows);
    const Value zero = out.integer(0);
    emit_counted_loop(out, zero, out.integer(made_.colours), [&](Value colour) {
      emit_counted_loop(out, zero, out.integer(std::ssize(colour_)), [&](Value column) {
        const Value chosen = out.apply(Op::equal, load_local(out, colour_table, column), colour);
        out.store({made_.seed}, out.apply(Op::to_real, chosen), column);
      });
      out.emit(Op::call, Type::none, {}, made_.directional);
      const Value begin = load_local(out, start_table, colour);
      const Value end = out.emit(Op::load_local, Type::integer, {colour}, start_table, 1);
      emit_counted_loop(out, begin, end, [&](Value position) {
        const Value entry = load_local(out, entry_table, position);
        const Value row = load_local(out, row_table, entry);
        out.store({made_.entries}, out.load({made_.product}, row), entry);
      });
    });
  }

  Program& program_;
  std::span<const Address> inputs_;
  std::span<const Address> outputs_;
  SlotId states_;
  SlotId rates_;
  std::uint32_t size_;
  std::vector<RoutineId> roots_;
  Jacobian made_;
  std::vector<std::uint32_t> colour_;
};

}  // namespace

Jacobian add_jacobian(Program& program, std::span<const Address> inputs,
                      std::span<const Address> outputs) {
  return JacobianMaker(program, inputs, outputs).run();
}

}  // namespace looprig::ir
