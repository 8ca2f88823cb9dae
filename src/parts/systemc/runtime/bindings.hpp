#pragma once

// Compiled with the user's model, as C++17: how its members meet the bits of a rig's pins.

#include <cmath>
#include <cstring>
#include <functional>
#include <limits>
#include <string>
#include <systemc>
#include <type_traits>
#include <vector>

namespace looprig::systemc {

using Bits = std::uint64_t;

/// `width` is zero for a type that no pin can carry.
template <typename T, typename = void>
struct Codec {
  static constexpr int width = 0;
};

template <typename T, int bits, bool is_signed>
struct WholeCodec {
  static constexpr int width = bits <= 64 ? bits : 0;
  static constexpr const char* type = is_signed ? "integer" : "natural";

  static T from(Bits word) {
    const std::int64_t extended = static_cast<std::int64_t>(word << (64 - width)) >> (64 - width);
    if constexpr (is_signed) return static_cast<T>(static_cast<long long>(extended));
    return static_cast<T>(static_cast<unsigned long long>(word));
  }
  static Bits to(const T& value, bool& /*unknown*/) {
    if constexpr (std::is_class_v<T>) {
      return value.to_uint64() & ~Bits{0} >> (64 - width);
    } else {
      return static_cast<Bits>(value) & ~Bits{0} >> (64 - width);
    }
  }
};

template <typename T>
struct RealCodec {
  static constexpr int width = 64;
  static constexpr const char* type = "real";

  static T from(Bits word) {
    double value = 0;
    std::memcpy(&value, &word, sizeof word);
    return T(value);
  }
  static Bits to(const T& value, bool& /*unknown*/) {
    const auto number = static_cast<double>(value);
    Bits word = 0;
    std::memcpy(&word, &number, sizeof word);
    return word;
  }
};

template <typename T>
struct Codec<T, std::enable_if_t<std::is_integral_v<T>>>
    : WholeCodec<T, std::is_same_v<T, bool> ? 1 : 8 * sizeof(T), std::is_signed_v<T>> {};
template <typename T>
struct Codec<T, std::enable_if_t<std::is_enum_v<T>>>
    : WholeCodec<T, 8 * sizeof(T), std::is_signed_v<std::underlying_type_t<T>>> {};
template <typename T>
struct Codec<T, std::enable_if_t<std::is_floating_point_v<T>>> : RealCodec<T> {};
/// The fixed-point types round by their own rules.
template <typename T>
struct Codec<T, std::void_t<decltype(std::declval<T>().iwl())>> : RealCodec<T> {};
template <int bits>
struct Codec<sc_dt::sc_int<bits>> : WholeCodec<sc_dt::sc_int<bits>, bits, true> {};
template <int bits>
struct Codec<sc_dt::sc_uint<bits>> : WholeCodec<sc_dt::sc_uint<bits>, bits, false> {};
template <int bits>
struct Codec<sc_dt::sc_bigint<bits>> : WholeCodec<sc_dt::sc_bigint<bits>, bits, true> {};
template <int bits>
struct Codec<sc_dt::sc_biguint<bits>> : WholeCodec<sc_dt::sc_biguint<bits>, bits, false> {};
template <int bits>
struct Codec<sc_dt::sc_bv<bits>> : WholeCodec<sc_dt::sc_bv<bits>, bits, false> {};

template <int bits>
struct Codec<sc_dt::sc_lv<bits>> : WholeCodec<sc_dt::sc_lv<bits>, bits, false> {
  static Bits to(const sc_dt::sc_lv<bits>& value, bool& unknown) {
    unknown = !value.is_01();
    Bits word = 0;
    for (int bit = 0; bit < bits; ++bit) word |= Bits{value.get_bit(bit) == sc_dt::Log_1} << bit;
    return word;
  }
};

template <>
struct Codec<sc_dt::sc_logic> {
  static constexpr int width = 1;
  static constexpr const char* type = "natural";

  static sc_dt::sc_logic from(Bits word) { return sc_dt::sc_logic(word != 0); }
  static Bits to(const sc_dt::sc_logic& value, bool& unknown) {
    unknown = !value.is_01();
    return value == sc_dt::SC_LOGIC_1;
  }
};

struct Input {
  enum class When { before_start, at_once, next_delta };

  virtual ~Input() = default;
  virtual void set(Bits word, When when) = 0;

  mutable bool is_awaited = false;
};

/// A plain write shows only after the processes that are already due have run. That is too late
/// for the value that a continuous signal has at their time.
template <typename T>
class InputSignal final : public sc_core::sc_signal<T>, public Input {
 public:
  InputSignal() : sc_core::sc_signal<T>(sc_core::sc_gen_unique_name("rig_input")) {}

  void set(Bits word, When when) override {
    const T value = Codec<T>::from(word);
    if (when == When::before_start) this->m_cur_val = this->m_new_val = value;
    if (value == this->m_new_val) return;
    this->write(value);
    shows_new_ = when == When::at_once;
  }

  const T& read() const override { return shows_new_ ? this->m_new_val : this->m_cur_val; }

  const sc_core::sc_event& value_changed_event() const override {
    is_awaited = true;
    return sc_core::sc_signal<T>::value_changed_event();
  }

 private:
  void update() override {
    shows_new_ = false;
    sc_core::sc_signal<T>::update();
  }

  bool shows_new_ = false;
};

/// The members of the top module. Its signals last as long as the process.
struct Bindings {
  std::string listing;  ///< A line for each member, for the rig.
  std::vector<Input*> inputs;
  std::vector<std::function<Bits(bool&)>> outputs;
  std::vector<std::pair<std::string, std::function<bool(long double)>>> parameters;

  template <typename T>
  bool list(const char* role, const std::string& name) {
    if constexpr (Codec<T>::width > 0) {
      listing += std::string(role) + " " + Codec<T>::type + " " + std::to_string(Codec<T>::width) +
                 " " + name + "\n";
    } else if (std::strcmp(role, "inner") != 0) {
      listing += "unsupported " + name + "\n";
    }
    return Codec<T>::width > 0;
  }

  template <typename T>
  void watch(const char* role, const std::string& name, const sc_core::sc_signal_in_if<T>& signal) {
    list<T>(role, name);
    if constexpr (Codec<T>::width > 0) {
      outputs.push_back([&signal](bool& unknown) { return Codec<T>::to(signal.read(), unknown); });
    }
  }
};

// An overload of `attach` for each kind of member. One that takes `Preferred` wins over the others.
struct Otherwise {};
struct Preferred : Otherwise {};

template <typename Member>
void bind_member(Bindings& all, const std::string& name, Member& member);

template <typename T>
void attach(Bindings& all, const std::string& name, sc_core::sc_in<T>& port, Preferred) {
  if (port.bind_count() > 0 || !all.list<T>("input", name)) return;
  if constexpr (Codec<T>::width > 0) {
    auto* signal = new InputSignal<T>;
    port.bind(*signal);
    all.inputs.push_back(signal);
  }
}

template <typename T>
void attach(Bindings& all, const std::string& name, sc_core::sc_inout<T>& port, Preferred) {
  if (port.bind_count() > 0) return;
  if constexpr (Codec<T>::width > 0) {
    auto* signal = new sc_core::sc_signal<T, sc_core::SC_MANY_WRITERS>(
        sc_core::sc_gen_unique_name("rig_output"));
    port.bind(*signal);
    all.watch<T>("output", name, *signal);
  } else {
    all.list<T>("output", name);
  }
}

template <typename T>
void attach(Bindings& all, const std::string& name, const sc_core::sc_signal_in_if<T>& signal,
            Preferred) {
  all.watch<T>("inner", name, signal);
}

template <typename T>
void attach(Bindings& all, const std::string& name, sc_core::sc_vector<T>& members, Preferred) {
  for (std::size_t i = 0; i < members.size(); ++i)
    bind_member(all, name + "[" + std::to_string(i) + "]", members[i]);
}

inline void attach(Bindings& all, const std::string& name, sc_core::sc_port_base& port, Otherwise) {
  if (port.bind_count() == 0) all.listing += "unsupported " + name + "\n";
}

template <typename Member>
auto try_to_attach(Bindings& all, const std::string& name, Member& member, Preferred)
    -> decltype(attach(all, name, member, Preferred{})) {
  attach(all, name, member, Preferred{});
}
template <typename Member>
void try_to_attach(Bindings&, const std::string&, Member&, Otherwise) {}

template <typename Number>
void bind_parameter(Bindings& all, const std::string& name, Number& member) {
  constexpr bool is_time = std::is_same_v<Number, sc_core::sc_time>;
  const char* type = is_time                        ? "time"
                     : std::is_same_v<Number, bool> ? "flag"
                     : std::is_integral_v<Number>   ? "whole"
                                                    : "number";
  all.listing += std::string("parameter ") + type + " " + name + "\n";
  all.parameters.emplace_back(name, [&member](long double value) {
    if constexpr (is_time) {
      if (value < 0) return false;
      member = sc_core::sc_time(static_cast<double>(value), sc_core::SC_SEC);
    } else {
      if (value < std::numeric_limits<Number>::lowest() ||
          value > std::numeric_limits<Number>::max())
        return false;
      member = static_cast<Number>(value);
    }
    return true;
  });
}

template <typename Member>
void bind_member(Bindings& all, const std::string& name, Member& member) {
  if constexpr (std::is_const_v<Member> || std::is_function_v<Member>) {
    return;
  } else if constexpr (std::is_arithmetic_v<Member> || std::is_same_v<Member, sc_core::sc_time>) {
    bind_parameter(all, name, member);
  } else if constexpr (std::is_array_v<Member>) {
    if constexpr (std::is_base_of_v<sc_core::sc_object, std::remove_all_extents_t<Member>>) {
      for (std::size_t i = 0; i < std::extent_v<Member>; ++i)
        bind_member(all, name + "[" + std::to_string(i) + "]", member[i]);
    }
  } else {
    try_to_attach(all, name, member, Preferred{});
  }
}

/// `select` is well-formed only if the top module has a public data member of this name.
template <typename Top, typename Select>
void probe(Bindings& all, Top& top, const char* name, Select select) {
  if constexpr (std::is_invocable_v<Select, Top&>) bind_member(all, name, *select(top));
}

#define LOOPRIG_PROBE(member) \
  probe(all, top, #member,    \
        [](auto& module) -> decltype(&(module.member)) { return &(module.member); });

}  // namespace looprig::systemc
