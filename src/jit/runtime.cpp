#include "jit/runtime.hpp"

#include <fmt/core.h>

#include <cmath>
#include <vector>

namespace looprig::jit {
namespace {

using ir::Cell;
using ir::interpreter::Machine;

bool call(Machine* machine, std::uint32_t routine, Cell* block, Cell* exchange) {
  return machine->call(routine, block, exchange);
}

bool solve(Machine* machine, std::uint32_t system, Cell* block) {
  return machine->host().solve(system, block, *machine);
}

bool call_external(Machine* machine, std::uint32_t external, Cell* arguments, Cell* result) {
  return machine->host().call_external(external, arguments, *result);
}

bool report(Machine* machine, std::uint32_t message, std::int64_t text) {
  return machine->host().report(message, {text});
}

std::int64_t text(Machine* machine, std::uint32_t op, std::uint32_t type, std::int64_t a,
                  std::int64_t b) {
  return machine->host()
      .text_operation(static_cast<ir::Op>(op), static_cast<ir::Type>(type), {a}, {b})
      .bits;
}

void overran(Machine* machine, std::uint32_t routine) { machine->host().overran(routine); }

struct SineAndCosine {
  double sine;
  double cosine;
};

/// From glibc 2.36 on, `sincos` gives the bits of `sin` and `cos`, for less than the cost of both.
SineAndCosine sine_and_cosine(double angle) {
  SineAndCosine both;
#if __GLIBC__ == 2 && __GLIBC_MINOR__ >= 36
  ::sincos(angle, &both.sine, &both.cosine);
#else
  // Volatile, or the compiler would make it `sincos`.
  const volatile double same = angle;
  both = {std::sin(angle), std::cos(same)};
#endif
  return both;
}

struct Function {
  Symbol symbol;
  std::string_view result;
  std::string_view signature;
};

template <class Pointer>
Function served(const char* name, Pointer pointer, std::string_view result,
                std::string_view signature) {
  return {{name, reinterpret_cast<std::uintptr_t>(pointer)}, result, signature};
}

Function unary(const char* name, double (*pointer)(double)) {
  return served(name, pointer, "double", "(double) readnone willreturn");
}

Function binary(const char* name, double (*pointer)(double, double)) {
  return served(name, pointer, "double", "(double, double) readnone willreturn");
}

const std::vector<Function>& functions() {
  static const std::vector<Function> all = {
      served("looprig.call", call, "zeroext i1", "(i8*, i32, i64*, i64*)"),
      served("looprig.solve", solve, "zeroext i1", "(i8*, i32, i64*)"),
      served("looprig.call_external", call_external, "zeroext i1", "(i8*, i32, i64*, i64*)"),
      served("looprig.report", report, "zeroext i1", "(i8*, i32, i64) inaccessiblememonly cold"),
      served("looprig.text", text, "i64", "(i8*, i32, i32, i64, i64) inaccessiblememonly"),
      served("looprig.overran", overran, "void", "(i8*, i32) inaccessiblememonly cold"),
      served("looprig.sincos", sine_and_cosine, "{double, double}", "(double) readnone willreturn"),
      binary("looprig.power", ::pow),
      binary("looprig.atan2", ::atan2),
      unary("looprig.exp", ::exp),
      unary("looprig.log", ::log),
      unary("looprig.log10", ::log10),
      unary("looprig.sin", ::sin),
      unary("looprig.cos", ::cos),
      unary("looprig.tan", ::tan),
      unary("looprig.asin", ::asin),
      unary("looprig.acos", ::acos),
      unary("looprig.atan", ::atan),
      unary("looprig.sinh", ::sinh),
      unary("looprig.cosh", ::cosh),
      unary("looprig.tanh", ::tanh)};
  return all;
}

}  // namespace

std::span<const Symbol> runtime_symbols() {
  static const std::vector<Symbol> symbols = [] {
    std::vector<Symbol> all;
    for (const Function& function : functions()) all.push_back(function.symbol);
    return all;
  }();
  return symbols;
}

const std::string& runtime_declarations() {
  static const std::string declarations = [] {
    std::string all =
        "declare double @llvm.fabs.f64(double)\n"
        "declare double @llvm.sqrt.f64(double)\n"
        "declare double @llvm.floor.f64(double)\n"
        "declare double @llvm.ceil.f64(double)\n"
        "declare double @llvm.fma.f64(double, double, double)\n"
        "declare i64 @llvm.abs.i64(i64, i1)\n"
        "declare i64 @llvm.fptosi.sat.i64.f64(double)\n";
    for (const Function& function : functions()) {
      all += fmt::format("declare {} @{}{} nounwind\n", function.result, function.symbol.name,
                         function.signature);
    }
    return all;
  }();
  return declarations;
}

}  // namespace looprig::jit
