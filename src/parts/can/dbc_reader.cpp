#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <map>

#include "base/text_file.hpp"
#include "parts/can/database.hpp"
#include "parts/can/dbc_tokens.hpp"

namespace looprig::can {
namespace {

using Kind = DbcTokens::Token::Kind;

constexpr std::array<std::string_view, 35> keywords = {"VERSION",
                                                       "NS_",
                                                       "BS_",
                                                       "BU_",
                                                       "BO_",
                                                       "SG_",
                                                       "EV_",
                                                       "CM_",
                                                       "BA_",
                                                       "VAL_",
                                                       "NS_DESC_",
                                                       "BA_DEF_",
                                                       "CAT_DEF_",
                                                       "CAT_",
                                                       "FILTER",
                                                       "BA_DEF_DEF_",
                                                       "EV_DATA_",
                                                       "ENVVAR_DATA_",
                                                       "SGTYPE_",
                                                       "SGTYPE_VAL_",
                                                       "BA_DEF_SGTYPE_",
                                                       "BA_SGTYPE_",
                                                       "SIG_TYPE_REF_",
                                                       "VAL_TABLE_",
                                                       "SIG_GROUP_",
                                                       "SIG_VALTYPE_",
                                                       "SIGTYPE_VALTYPE_",
                                                       "BO_TX_BU_",
                                                       "BA_DEF_REL_",
                                                       "BA_REL_",
                                                       "BA_DEF_DEF_REL_",
                                                       "BU_SG_REL_",
                                                       "BU_EV_REL_",
                                                       "BU_BO_REL_",
                                                       "SG_MUL_VAL_"};

constexpr std::size_t most_signals = 10'000;
constexpr std::uint64_t most_id = 0xFFFFFFFF;
constexpr std::uint64_t most_raw = ~std::uint64_t{0};
constexpr std::uint32_t extended_flag = 0x80000000;

/// A signal as it is being read, while statements still refer to it by its short name.
struct DraftSignal {
  Signal signal;
  base::Span span;
  bool selects = false;
  std::string selector = {};
  std::string long_name = {};
  std::optional<double> start = {};  ///< Raw.
};

struct DraftMessage {
  Message message;
  base::Span span;
  std::vector<DraftSignal> signals = {};
  std::optional<double> milliseconds = {};
};

class Reader {
 public:
  Reader(const base::SourceFile& file, const base::Reporter& warn) : tokens_(file), warn_(warn) {}

  Database read() && {
    if (tokens_.peek().kind == Kind::end) throw tokens_.expected("a keyword such as BO_");
    while (tokens_.peek().kind != Kind::end) statement();
    for (DraftMessage& draft : drafts_) finish(draft);
    return std::move(database_);
  }

 private:
  bool is_at_keyword() const { return std::ranges::count(keywords, tokens_.peek().spelling) > 0; }

  void statement() {
    if (tokens_.accept(";")) return;
    if (!is_at_keyword()) throw tokens_.expected("a keyword such as BO_");
    const DbcTokens::Token keyword = tokens_.take();
    if (keyword.spelling == "NS_") return skip_symbols();
    if (keyword.spelling == "BO_") return message();
    if (keyword.spelling == "SG_") return signal(keyword.span);
    if (keyword.spelling == "CM_") comment();
    if (keyword.spelling == "BA_") attribute();
    if (keyword.spelling == "BA_DEF_DEF_") default_attribute();
    if (keyword.spelling == "SIG_VALTYPE_") value_type();
    if (keyword.spelling == "SG_MUL_VAL_") selection();
    skip_rest();
  }

  /// Files that are written by hand often lack the semicolon.
  void skip_rest() {
    while (tokens_.peek().kind != Kind::end && !tokens_.accept(";") &&
           !(tokens_.peek().starts_line && is_at_keyword())) {
      tokens_.take();
    }
  }

  /// Receivers and senders matter to no signal's value.
  void skip_nodes() {
    while (!tokens_.peek().starts_line && !is_at_keyword() &&
           (tokens_.peek().kind == Kind::word || tokens_.peek().spelling == ",")) {
      tokens_.take();
    }
  }

  /// The list holds keywords, so only one of the sections that may follow it ends it.
  void skip_symbols() {
    tokens_.expect(":");
    while (tokens_.peek().kind == Kind::word) {
      const std::string_view word = tokens_.peek().spelling;
      if (word == "BS_" || word == "BU_" || word == "BO_") return;
      tokens_.take();
    }
  }

  void message() {
    const auto id = static_cast<std::uint32_t>(tokens_.whole("an identifier", most_id));
    const base::Span span = tokens_.peek().span;
    Message message = {tokens_.name("the message's name"), id & ~extended_flag,
                       (id & extended_flag) != 0};
    tokens_.expect(":");
    message.size = tokens_.whole("the message's length in bytes", 0xFFFF);
    skip_nodes();
    by_id_[id] = drafts_.size();
    drafts_.push_back({std::move(message), span});
  }

  void signal(const base::Span& keyword) {
    if (drafts_.empty()) throw base::Error("invalid-dbc", "this signal follows no BO_", keyword);
    const base::Span span = tokens_.peek().span;
    DraftSignal draft = {{tokens_.name("the signal's name")}, span};
    Signal& signal = draft.signal;
    if (tokens_.peek().kind == Kind::word) multiplexing(draft);
    tokens_.expect(":");
    signal.start = static_cast<int>(tokens_.whole("the start bit", 0xFFFFF));
    tokens_.expect("|");
    signal.length = static_cast<int>(tokens_.whole("the length in bits", 0xFFFFF));
    tokens_.expect("@");
    signal.big_endian = tokens_.whole("the byte order", 1) == 0;
    signal.is_signed = tokens_.accept("-");
    if (!signal.is_signed && !tokens_.accept("+")) throw tokens_.expected("`+` or `-`");
    std::tie(signal.factor, signal.offset) = pair("(", "the factor", ",", "the offset", ")");
    pair("[", "the minimum", "|", "the maximum", "]");
    signal.unit = tokens_.text("the unit in quotes");
    skip_nodes();
    if (drafts_.back().signals.size() == most_signals) {
      throw base::Error("limit", fmt::format("a message has at most {} signals", most_signals),
                        tokens_.peek().span);
    }
    drafts_.back().signals.push_back(std::move(draft));
  }

  std::pair<double, double> pair(const char* open, const char* first, const char* between,
                                 const char* second, const char* close) {
    std::pair<double, double> numbers;
    tokens_.expect(open);
    numbers.first = tokens_.number(first);
    tokens_.expect(between);
    numbers.second = tokens_.number(second);
    tokens_.expect(close);
    return numbers;
  }

  /// `M`, `m3` or `m3M`. A lone `m`, which is found in use, means nothing.
  void multiplexing(DraftSignal& draft) {
    std::string_view mark = tokens_.peek().spelling;
    draft.selects = mark.ends_with('M');
    if (draft.selects || mark == "m") mark.remove_suffix(1);
    if (!mark.empty()) {
      std::uint64_t value = 0;
      const auto [end, error] = std::from_chars(mark.data() + 1, mark.data() + mark.size(), value);
      if (mark.front() != 'm' || error != std::errc() || end != mark.data() + mark.size()) {
        throw tokens_.expected("`:`, or a multiplexing mark such as M or m3");
      }
      draft.signal.selected_by.emplace_back(value, value);
    }
    tokens_.take();
  }

  /// Null for one that the file does not have; editors leave such references behind.
  DraftMessage* referred_message() {
    const auto found = by_id_.find(tokens_.whole("a message's identifier", most_id));
    return found != by_id_.end() ? &drafts_[found->second] : nullptr;
  }

  static DraftSignal* signal_in(DraftMessage* message, const std::string& name) {
    if (message == nullptr) return nullptr;
    const auto found = std::ranges::find_if(
        message->signals, [&](const DraftSignal& draft) { return draft.signal.name == name; });
    return found != message->signals.end() ? &*found : nullptr;
  }

  DraftSignal* referred_signal() {
    DraftMessage* message = referred_message();
    return signal_in(message, tokens_.name("a signal's name"));
  }

  void comment() {
    if (!tokens_.accept("SG_")) return;
    DraftMessage* message = referred_message();
    if (tokens_.peek().kind != Kind::word) return;
    DraftSignal* draft = signal_in(message, tokens_.name("a signal's name"));
    if (draft != nullptr && tokens_.peek().kind == Kind::text) {
      draft->signal.comment = tokens_.text("the comment");
    }
  }

  /// An attribute of the type STRING has its number in quotes.
  double attribute_number() {
    if (tokens_.peek().kind != Kind::text) return tokens_.number("a number");
    const std::string text = tokens_.text("a number");
    double value = 0;
    std::from_chars(text.data(), text.data() + text.size(), value);
    return value;
  }

  double finite_attribute() {
    const base::Span span = tokens_.peek().span;
    const double value = attribute_number();
    if (std::isfinite(value)) return value;
    throw base::Error("invalid-dbc", "this attribute must be a finite number", span);
  }

  void default_attribute() {
    const std::string name = tokens_.text("an attribute's name in quotes");
    if (name == "GenMsgCycleTime") default_milliseconds_ = finite_attribute();
    if (name == "GenSigStartValue") default_start_ = attribute_number();
    if (name == "Baudrate" && database_.bit_rate == 0) database_.bit_rate = finite_attribute();
  }

  void attribute() {
    const std::string name = tokens_.text("an attribute's name in quotes");
    if (tokens_.accept("BO_")) {
      DraftMessage* draft = referred_message();
      if (draft == nullptr) return;
      if (name == "GenMsgCycleTime") draft->milliseconds = finite_attribute();
      if (name == "SystemMessageLongSymbol") draft->message.name = tokens_.text("a name in quotes");
    } else if (tokens_.accept("SG_")) {
      DraftSignal* draft = referred_signal();
      if (draft == nullptr) return;
      if (name == "GenSigStartValue") draft->start = attribute_number();
      if (name == "SystemSignalLongSymbol") draft->long_name = tokens_.text("a name in quotes");
    } else if (name == "Baudrate" && !is_at_keyword()) {
      database_.bit_rate = finite_attribute();
    }
  }

  void value_type() {
    DraftSignal* draft = referred_signal();
    tokens_.accept(":");
    const bool is_float = tokens_.whole("a value type", 2) != 0;
    if (draft != nullptr) draft->signal.is_float = is_float;
  }

  void selection() {
    DraftSignal* draft = referred_signal();
    const std::string selector = tokens_.name("the multiplexor's name");
    if (draft == nullptr) return;
    draft->selector = selector;
    do {
      const std::uint64_t first = tokens_.whole("a multiplexor's value", most_raw);
      tokens_.expect("-");
      draft->signal.selected_by.emplace_back(first,
                                             tokens_.whole("a multiplexor's value", most_raw));
    } while (tokens_.accept(","));
  }

  void warn(const base::Span& span, std::string message) const {
    warn_({base::Severity::warning, "dbc-defect", std::move(message), span.place()});
  }

  /// Empty if nothing is wrong with it.
  static std::string defect_of(const Signal& signal, const Message& message) {
    if (signal.length == 0 || signal.length > 64) return fmt::format("has {} bits", signal.length);
    if (signal.is_float && signal.length != 32 && signal.length != 64) {
      return fmt::format("is a float of {} bits", signal.length);
    }
    if (!std::isfinite(signal.factor) || !std::isfinite(signal.offset))
      return "has no finite scale";
    if (signal.extent() <= message.size) return {};
    return fmt::format("does not fit into the {} bytes of {}", message.size, message.name);
  }

  void finish(DraftMessage& draft) {
    Message& message = draft.message;
    // Vector's editor keeps signals that belong to no message here.
    if (message.name == "VECTOR__INDEPENDENT_SIG_MSG") return;
    if (message.id >> 29 != 0) {
      return warn(draft.span, message.name + " is left out: its identifier has more than 29 bits");
    }
    if (!message.extended && message.id >> 11 != 0) {
      message.extended = true;
      warn(draft.span,
           message.name + " is taken as extended: its identifier has more than 11 bits");
    }
    message.period = std::max(0.0, draft.milliseconds.value_or(default_milliseconds_) / 1000);
    name_selectors(draft);
    drop_defects(draft);
    link_selectors(draft);
    for (DraftSignal& each : draft.signals) {
      Signal& signal = message.signals.emplace_back(std::move(each.signal));
      if (!each.long_name.empty()) signal.name = each.long_name;
      signal.start_bits = start_bits(signal, each.start.value_or(default_start_));
    }
    database_.messages.push_back(std::move(message));
  }

  /// Files give a negative start either as such or as its bits.
  static std::uint64_t start_bits(const Signal& signal, double raw) {
    const Signal unscaled = {
        .name = {}, .length = signal.length, .is_signed = raw < 0, .is_float = signal.is_float};
    return unscaled.bits_of(raw).first;
  }

  /// Without SG_MUL_VAL_, it is the message's one plain multiplexor.
  static void name_selectors(DraftMessage& draft) {
    const auto is_top = [](const DraftSignal& each) {
      return each.selects && each.signal.selected_by.empty();
    };
    if (std::ranges::count_if(draft.signals, is_top) != 1) return;
    const std::string top = std::ranges::find_if(draft.signals, is_top)->signal.name;
    for (DraftSignal& each : draft.signals) {
      if (each.selector.empty() && !each.signal.selected_by.empty()) each.selector = top;
    }
  }

  /// Leaving out a multiplexor leaves out what it selects.
  void drop_defects(DraftMessage& draft) const {
    for (auto each = draft.signals.begin(); each != draft.signals.end();) {
      std::string defect = defect_of(each->signal, draft.message);
      const DraftSignal* selector = signal_in(&draft, each->selector);
      if (!each->signal.selected_by.empty() && (selector == nullptr || !selector->selects)) {
        defect = "is multiplexed, but no one signal with the mark M selects it";
      }
      if (defect.empty()) {
        ++each;
        continue;
      }
      warn(each->span, each->signal.name + " is left out: it " + defect);
      draft.signals.erase(each);
      each = draft.signals.begin();
    }
  }

  static void link_selectors(DraftMessage& draft) {
    std::vector<DraftSignal>& signals = draft.signals;
    for (DraftSignal& each : signals) {
      if (each.selector.empty()) continue;
      each.signal.selector = signal_in(&draft, each.selector) - signals.data();
    }
    for (const DraftSignal& each : signals) {
      std::size_t depth = 0;
      for (auto above = each.signal.selector; above; above = signals[*above].signal.selector) {
        if (++depth <= signals.size()) continue;
        throw base::Error("invalid-dbc",
                          "the multiplexors of " + each.signal.name + " select each other",
                          each.span);
      }
    }
  }

  DbcTokens tokens_;
  const base::Reporter& warn_;
  std::vector<DraftMessage> drafts_;
  std::map<std::uint64_t, std::size_t> by_id_;
  double default_milliseconds_ = 0;
  double default_start_ = 0;
  Database database_;
};

}  // namespace

Database read_dbc(const std::string& path, const base::Reporter& warn) {
  const base::SourceFile file(path, base::read_text(path));
  return Reader(file, warn).read();
}

}  // namespace looprig::can
