#include <fmt/core.h>

#include <numeric>
#include <utility>

#include "base/diagnostic.hpp"
#include "equations/algebra/describe.hpp"
#include "equations/clocks/helpers.hpp"
#include "equations/clocks/system.hpp"

namespace looprig::equations::clocks {
namespace {

class DisjointSets {
 public:
  explicit DisjointSets(std::size_t size) : parents_(size) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  std::size_t size() const { return parents_.size(); }
  std::uint32_t add() { return parents_.emplace_back(parents_.size()); }

  std::uint32_t root(std::uint32_t member) {
    while (parents_[member] != member) member = parents_[member] = parents_[parents_[member]];
    return member;
  }

  /// Either may be `absent`. Returns a member of the union.
  std::uint32_t join(std::uint32_t a, std::uint32_t b) {
    if (a == absent || b == absent) return std::min(a, b);
    a = root(a);
    b = root(b);
    return parents_[std::max(a, b)] = std::min(a, b);
  }

 private:
  std::vector<std::uint32_t> parents_;
};

/// Evidence of what kind a set is.
struct Mark {
  std::uint32_t member;
  Expr witness;
  base::Span place;
};

/// The members of the sets are the variables, by their ids, and then whatever else has a clock.
/// Parameters, `time` and the model's inputs are in no set, since every partition may read them.
class ClockSplitter {
 public:
  explicit ClockSplitter(Dae& dae) : dae_(dae), pool_(dae.pool), sets_(dae.count()) {}

  System run() && {
    std::vector<std::uint32_t> equations;
    std::vector<std::uint32_t> actions;
    for (Equation& equation : dae_.equations) equations.push_back(enter(equation));
    for (Action& action : dae_.actions) actions.push_back(enter(action));
    make_partitions();
    check_continuous();

    for (VariableId id = 0; id < dae_.count(); ++id) {
      Partition* owner = partition_of(id);
      if (owner != nullptr && dae_.variables[id].type != Type::none) owner->variables.push_back(id);
    }
    distribute(dae_.equations, equations, &Partition::equations);
    distribute(dae_.actions, actions, &Partition::actions);
    distribute(dae_.initial_equations, initial_members(), &Partition::initial_equations);
    const auto of_clocks = [&](const Equation& equation) {
      return pool_.type_of(equation.left) == Type::none;
    };
    std::erase_if(dae_.equations, of_clocks);
    for (Partition& partition : system_.partitions) std::erase_if(partition.equations, of_clocks);
    name_partitions();
    make_bases();
    return std::move(system_);
  }

 private:
  template <class Item>
  std::uint32_t enter(Item& item) {
    place_ = item.origin.span;
    std::uint32_t member = sets_.add();
    const auto join = [&](Expr expr) {
      member = sets_.join(member, member_of(expr));
      return expr;
    };
    transform(item, join);
    if (item.clock) clocked_.push_back({member, join(item.clock), place_});
    item.clock = {};
    return member;
  }

  std::uint32_t member_of(Expr expr) {
    return fold(pool_, expr, members_, [&](Expr part) { return compute(part); });
  }

  std::uint32_t compute(Expr expr) {
    const Node node = pool_[expr];
    if (node.kind == Kind::variable) {
      const auto id = static_cast<VariableId>(node.payload);
      if (node.type == Type::none) return mark(clocked_, id, expr);
      return dae_.facts[id].role == Role::unknown ? id : absent;
    }
    if (converts_sub_clock(node.kind) || node.kind == Kind::solver_clock) {
      const std::uint32_t from = mark(clocked_, members_[node.first[0]], expr);
      return links_.emplace_back(Link{expr, from, mark(clocked_, absent, expr), place_}).to;
    }
    switch (node.kind) {
      case Kind::hold:
        held_.push_back({members_[node.first[0]], node.first[0], place_});
        return mark(continuous_, absent, expr);
      case Kind::clocked_sample:
        mark(continuous_, members_[node.first[0]], expr);
        return mark(clocked_, node.count > 1 ? members_[node.first[1]] : absent, expr);
      case Kind::event_clock:
        mark(continuous_, members_[node.first[0]], expr);
        return add_source(expr, absent);
      case Kind::rational_clock:
      case Kind::real_clock: return add_source(expr, members_[node.first[0]]);
      case Kind::inferred_clock: return mark(clocked_, absent, expr);
      default: break;
    }
    std::uint32_t member = absent;
    for (const Expr operand : node.operands()) member = sets_.join(member, members_[operand]);
    return node.kind == Kind::previous ? mark(clocked_, member, expr) : member;
  }

  std::uint32_t mark(std::vector<Mark>& marks, std::uint32_t member, Expr witness) {
    return marks.emplace_back(Mark{member == absent ? sets_.add() : member, witness, place_})
        .member;
  }

  std::uint32_t add_source(Expr constructor, std::uint32_t member) {
    return sources_.emplace_back(Source{constructor, mark(clocked_, member, constructor), place_})
        .partition;
  }

  void make_partitions() {
    positions_.assign(sets_.size(), absent);
    clocked_.insert(clocked_.end(), held_.begin(), held_.end());
    for (const Mark& mark : clocked_) {
      std::uint32_t& position = positions_[sets_.root(mark.member)];
      if (position != absent) continue;
      position = system_.partitions.size();
      system_.partitions.push_back({.place = mark.place});
    }
  }

  std::uint32_t position_of(std::uint32_t member) {
    return member == absent ? absent : positions_[sets_.root(member)];
  }

  Partition* partition_of(std::uint32_t member) {
    const std::uint32_t position = position_of(member);
    return position == absent ? nullptr : &system_.partitions[position];
  }

  void check_continuous() {
    for (const Mark& mark : continuous_) {
      const Partition* partition = partition_of(mark.member);
      if (partition == nullptr) continue;
      const Node node = pool_[mark.witness];
      const std::string operand = describe(dae_, node.first[0]);
      const base::Place cause = partition->place.place();
      throw base::Error(
          "clock-mixed",
          node.kind == Kind::hold
              ? fmt::format("hold({}) is continuous-time, but is used with clocked variables",
                            operand)
              : fmt::format("{} must be continuous-time here, but is tied to clocked variables",
                            operand),
          mark.place)
          .help(fmt::format("the clock comes from {}:{}", cause.path, cause.line))
          .help("`sample` takes a signal into a clocked part, and `hold` takes it out");
    }
  }

  /// An initial equation joins no sets. It belongs with the first clocked variable that it reads.
  std::vector<std::uint32_t> initial_members() {
    ExprMap<std::uint32_t> found;
    const auto enters = [&](Expr part) { return pool_[part].kind != Kind::hold; };
    const auto find = [&](Expr part) {
      const VariableId id = pool_.variable_of(part);
      std::uint32_t member = position_of(id) != absent ? id : absent;
      if (!enters(part)) return absent;
      for (const Expr operand : pool_[part].operands()) member = std::min(member, found[operand]);
      return member;
    };
    std::vector<std::uint32_t> members;
    members.reserve(dae_.initial_equations.size());
    for (const Equation& equation : dae_.initial_equations) {
      members.push_back(std::min(fold(pool_, equation.left, found, enters, find),
                                 fold(pool_, equation.right, found, enters, find)));
    }
    return members;
  }

  template <class Item>
  void distribute(std::vector<Item>& items, const std::vector<std::uint32_t>& members,
                  std::vector<Item> Partition::*list) {
    const std::vector<Item> all = std::exchange(items, {});
    for (std::size_t i = 0; i < all.size(); ++i) {
      Partition* owner = partition_of(members[i]);
      (owner != nullptr ? owner->*list : items).push_back(all[i]);
    }
  }

  /// After a variable of the user's, and a clock variable if there is one.
  void name_partitions() {
    for (const bool clocks_only : {true, false}) {
      for (VariableId id = 0; id < dae_.count(); ++id) {
        Partition* owner = partition_of(id);
        if (owner == nullptr || !owner->name.empty() || dae_.facts[id].internal) continue;
        if (!clocks_only || dae_.variables[id].type == Type::none)
          owner->name = dae_.variables[id].name;
      }
    }
    for (Partition& partition : system_.partitions) {
      if (partition.name.empty()) partition.name = "this expression";
    }
  }

  void make_bases() {
    DisjointSets related(system_.partitions.size());
    for (Link& link : links_) {
      link.from = position_of(link.from);
      link.to = position_of(link.to);
      related.join(link.from, link.to);
    }
    std::vector<std::uint32_t> bases(related.size());
    for (std::uint32_t position = 0; position < related.size(); ++position) {
      if (related.root(position) == position) {
        bases[position] = system_.bases.size();
        system_.bases.emplace_back();
      }
      bases[position] = bases[related.root(position)];
      system_.bases[bases[position]].partitions.push_back(position);
    }
    for (const Link& link : links_) system_.bases[bases[link.from]].links.push_back(link);
    for (Source& source : sources_) {
      source.partition = position_of(source.partition);
      system_.bases[bases[source.partition]].sources.push_back(source);
    }
  }

  Dae& dae_;
  Pool& pool_;
  DisjointSets sets_;
  ExprMap<std::uint32_t> members_;
  base::Span place_;
  std::vector<Mark> clocked_;
  std::vector<Mark> held_;
  std::vector<Mark> continuous_;
  std::vector<Source> sources_;  ///< Until `make_bases`, these and the links name members.
  std::vector<Link> links_;
  std::vector<std::uint32_t> positions_;  ///< Of each root's partition.
  System system_;
};

}  // namespace

System split_by_clock(Dae& dae) { return ClockSplitter(dae).run(); }

}  // namespace looprig::equations::clocks
