#include "fixedpoint/native/loop.hpp"

#include <fmt/core.h>

#include <set>

#include "jit/llvm.hpp"

namespace looprig::fixedpoint::native {
namespace {

/// LLVM takes more than linear time over one long function.
constexpr std::size_t piece_length = 600;

constexpr std::array<std::string_view, 3> area_names = {"%memory", "%in", "%out"};

constexpr std::string_view declarations = R"(
declare double @llvm.fabs.f64(double)
declare double @llvm.sqrt.f64(double)
declare double @llvm.floor.f64(double)
declare double @llvm.trunc.f64(double)
declare <8 x double> @llvm.fabs.v8f64(<8 x double>)
declare i64 @llvm.ctlz.i64(i64, i1)
declare i128 @llvm.ctlz.i128(i128, i1)
attributes #0 = { nounwind "min-legal-vector-width"="512" }
)";

constexpr std::string_view driver = R"(
define void @{0}(i8* %memory, i8* %first.in, i8* %first.out, i64 %rows) #0 {{
entry:
  br label %pass
pass:
  %row = phi i64 [0, %entry], [%next, %pass]
  %in = phi i8* [%first.in, %entry], [%next.in, %pass]
  %out = phi i8* [%first.out, %entry], [%next.out, %pass]
{1}  %next.in = getelementptr i8, i8* %in, i64 {2}
  %next.out = getelementptr i8, i8* %out, i64 {3}
  %next = add i64 %row, 1
  %more = icmp slt i64 %next, %rows
  br i1 %more, label %pass, label %done
done:
  ret void
}}
)";

std::string address_text(std::string_view name, std::string_view type, std::size_t offset) {
  return fmt::format(
      "  %{0}.byte = getelementptr i8, i8* %memory, i64 {2}\n"
      "  %{0} = bitcast i8* %{0}.byte to {1}*\n",
      name, type, offset);
}

}  // namespace

Body::Value Body::literal(std::string type, std::string text) {
  instructions_.push_back({std::move(type), std::move(text), {}, true});
  return instructions_.size() - 1;
}

Body::Value Body::emit(std::string type, std::string text, std::vector<Value> operands) {
  instructions_.push_back({std::move(type), std::move(text), std::move(operands)});
  return instructions_.size() - 1;
}

Body::Value Body::address(const std::string& type, Area area, std::size_t offset) {
  const std::string_view base = area_names[static_cast<std::size_t>(area)];
  const Value byte = emit("i8*", fmt::format("getelementptr i8, i8* {}, i64 {}", base, offset), {});
  return emit(type + "*", "bitcast #0 to " + type + "*", {byte});
}

Body::Value Body::load(const std::string& type, Area area, std::size_t offset) {
  return emit(type, "load " + type + ", #0, align 8", {address(type, area, offset)});
}

void Body::store(Value value, Area area, std::size_t offset) {
  emit("void", "store #0, #1, align 8",
       {value, address(std::string(type_of(value)), area, offset)});
}

Body::Value Body::element(const std::string& type, const void* array, Value index) {
  const Value place = emit(type + "*",
                           fmt::format("getelementptr {0}, {0}* inttoptr (i64 {1} to {0}*), #0",
                                       type, reinterpret_cast<std::uintptr_t>(array)),
                           {index});
  return emit(type, "load " + type + ", #0, align 8", {place});
}

std::size_t Body::reserve(std::size_t bytes) {
  const std::size_t alignment = bytes >= 64 ? 64 : 8;
  const std::size_t offset = (reserved_ + alignment - 1) / alignment * alignment;
  reserved_ = offset + bytes;
  return offset;
}

/// The piece of each instruction. An address stays with the access that follows it.
std::vector<std::size_t> Body::cut() const {
  std::vector<std::size_t> pieces;
  std::size_t piece = 0;
  std::size_t length = 0;
  for (const Instruction& instruction : instructions_) {
    pieces.push_back(piece);
    if (!instruction.is_literal && !instruction.type.ends_with('*') && ++length == piece_length) {
      ++piece;
      length = 0;
    }
  }
  return pieces;
}

std::string Body::spelled(const Instruction& instruction) const {
  std::string text;
  for (std::size_t at = 0; at < instruction.text.size(); ++at) {
    const char letter = instruction.text[at];
    if (letter != '$' && letter != '#') {
      text += letter;
      continue;
    }
    const Value value = instruction.operands[instruction.text[++at] - '0'];
    const Instruction& operand = instructions_[value];
    if (letter == '#') text += operand.type + " ";
    text += operand.is_literal ? operand.text : fmt::format("%v{}", value);
  }
  return text;
}

std::string Body::assembly(const std::string& name, std::size_t in_bytes, std::size_t out_bytes) {
  const std::vector<std::size_t> piece_of = cut();
  std::vector<std::ptrdiff_t> home(instructions_.size(), -1);
  for (Value value = 0; value < instructions_.size(); ++value) {
    for (const Value operand : instructions_[value].operands) {
      const Instruction& source = instructions_[operand];
      if (source.is_literal || piece_of[operand] == piece_of[value] || home[operand] >= 0) continue;
      home[operand] = static_cast<std::ptrdiff_t>(reserve(source.type.starts_with('<') ? 64 : 16));
    }
  }

  std::vector<std::string> pieces(piece_of.empty() ? 0 : piece_of.back() + 1);
  std::set<std::pair<std::size_t, Value>> fetched;
  for (Value value = 0; value < instructions_.size(); ++value) {
    const Instruction& instruction = instructions_[value];
    if (instruction.is_literal) continue;
    std::string& text = pieces[piece_of[value]];
    for (const Value operand : instruction.operands) {
      if (home[operand] < 0 || piece_of[operand] == piece_of[value]) continue;
      if (!fetched.emplace(piece_of[value], operand).second) continue;
      text += address_text(fmt::format("h{}", operand), type_of(operand), home[operand]);
      text += fmt::format("  %v{0} = load {1}, {1}* %h{0}, align 8\n", operand, type_of(operand));
    }
    text += instruction.type == "void" ? "  " : fmt::format("  %v{} = ", value);
    text += spelled(instruction) + "\n";
    if (home[value] < 0) continue;
    text += address_text(fmt::format("h{}", value), instruction.type, home[value]);
    text += fmt::format("  store {1} %v{0}, {1}* %h{0}, align 8\n", value, instruction.type);
  }

  std::string module(declarations);
  std::string calls;
  for (std::size_t piece = 0; piece < pieces.size(); ++piece) {
    module += fmt::format(
        "define internal void @piece.{}(i8* noalias %memory, i8* noalias %in, i8* noalias %out) "
        "#0 {{\n{}  ret void\n}}\n",
        piece, pieces[piece]);
    calls += fmt::format("  call void @piece.{}(i8* %memory, i8* %in, i8* %out)\n", piece);
  }
  return module + fmt::format(driver, name, calls, in_bytes, out_bytes);
}

Compiler::Compiler() : llvm_(std::make_unique<jit::Llvm>(std::span<const jit::Symbol>{})) {}
Compiler::~Compiler() = default;

Loop Compiler::compile(Body body, std::size_t in_bytes, std::size_t out_bytes) {
  const std::string name = fmt::format("loop.{}", count_++);
  const std::string object =
      llvm_->compile(body.assembly(name, in_bytes, out_bytes), "function(early-cse)");
  return {reinterpret_cast<decltype(Loop::function)>(llvm_->link(object, name)),
          body.memory_bytes()};
}

}  // namespace looprig::fixedpoint::native
