#include "foreign/evaluator.hpp"

#include <bit>
#include <map>

#include "base/hash.hpp"
#include "foreign/module.hpp"
#include "foreign/wrappers.hpp"

namespace looprig::foreign {
namespace {

struct Loaded {
  explicit Loaded(ir::External wanted)
      : external(std::move(wanted)), module({&external, 1}, base::Cache::of_user()) {}

  ir::External external;
  Module module;
};

std::string key_of(const ir::External& external) {
  base::Hasher key;
  key.add(prologue(external)).add(wrapper(external, 0, true));
  key.add(external.place.path).add(std::to_string(external.place.line));
  for (const std::string& library : external.libraries) key.add(library);
  for (const ir::External::Argument& argument : external.arguments) {
    key.add(std::to_string(argument.length));
  }
  return key.hex();
}

}  // namespace

struct Evaluator::State {
  base::Reporter reporter;
  TextTable texts;
  std::map<std::string, Loaded> loaded;
};

Evaluator::Evaluator(base::Reporter reporter) : state_(std::make_unique<State>()) {
  state_->reporter = std::move(reporter);
  state_->texts.append("");
}

Evaluator::~Evaluator() = default;

Value Evaluator::call(const ir::External& external, std::span<Value> arguments) {
  Function& function =
      state_->loaded.try_emplace(key_of(external), external).first->second.module[0];
  TextTable& texts = state_->texts;

  std::vector<std::vector<ir::Cell>> cells(arguments.size());
  std::vector<ir::Cell> operands;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const std::uint32_t length = external.arguments[i].length;
    if (external.arguments[i].type != ir::Type::string) cells[i] = arguments[i].cells;
    for (const std::string& text : arguments[i].texts) cells[i].push_back(texts.intern(text));
    cells[i].resize(length == ir::External::empty_array ? 0 : std::max(length, 1U));
    operands.push_back(length == 0 ? cells[i][0] : std::bit_cast<ir::Cell>(cells[i].data()));
  }

  ir::Cell result;
  if (!function.call(operands.data(), result, texts, state_->reporter)) throw function.error();

  const auto value_of = [&](ir::Type type, const std::vector<ir::Cell>& written) {
    if (type != ir::Type::string) return Value{written};
    Value value;
    for (const ir::Cell cell : written) value.texts.push_back(texts[cell]);
    return value;
  };
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const ir::External::Argument& argument = external.arguments[i];
    if (argument.written) arguments[i] = value_of(argument.type, cells[i]);
  }
  return external.result == ir::Type::none ? Value{} : value_of(external.result, {result});
}

}  // namespace looprig::foreign
