#include "parts/mcu/task_variable.hpp"

#include <fmt/core.h>

#include "base/suggest.hpp"

namespace looprig::mcu {

TaskVariable::TaskVariable(Chip& chip) : chip_(chip) {
  const std::optional<Named>& given = chip.system().settings().task;
  const Named variable = given.value_or(Named{"pxCurrentTCB"});
  const Firmware& firmware = chip.firmware();
  if (!given && firmware.image().symbol(variable.name) == nullptr) return;
  pointer_ = firmware.image().pointer(variable.name);
  const std::vector<foreign::Scalar> scalars =
      pointer_ ? std::vector<foreign::Scalar>{{.address = pointer_->address}}
               : firmware.scalars(variable.name);
  if (scalars.size() != 1 || scalars.front().type == foreign::Scalar::Type::real) {
    throw base::with_suggestion(
        {"unknown-variable", "the firmware has no pointer or integer " + variable.name,
         variable.place},
        variable.name, firmware.variable_names());
  }
  scalar_ = scalars.front();
  chip.system().watch(scalar_.address, scalar_.size, [this] { note_store(); });
}

void TaskVariable::note_store() {
  // Until then, it is the start-up code that clears or initialises the variable.
  if (!chip_.processor().has_started()) return;
  System& system = chip_.system();
  std::uint64_t bytes = 0;
  system.memory().read(scalar_.address, &bytes, scalar_.size);
  const std::int64_t key = scalar_.load_integer(&bytes);
  chip_.processor().profiler().note_task(pointer_ && key == 0 ? std::nullopt : std::optional(key),
                                         system.clock().seconds_at(system.now()));
}

std::string TaskVariable::text_at(std::uint32_t address) const {
  constexpr std::size_t longest = 32;
  std::string text;
  char letter = 0;
  while (text.size() < longest && chip_.system().memory().read(address++, &letter, 1) &&
         letter >= ' ' && letter <= '~') {
    text += letter;
  }
  return text;
}

std::string TaskVariable::name_of(std::int64_t key) const {
  const std::vector<std::string>& listed = chip_.system().settings().task_names;
  if (key >= 0 && key < std::ssize(listed)) return listed[key];
  if (pointer_ && pointer_->name_offset) {
    auto address = static_cast<std::uint32_t>(key + *pointer_->name_offset);
    if (pointer_->name_is_pointer) chip_.system().memory().read(address, &address, 4);
    if (std::string text = address != 0 ? text_at(address) : ""; !text.empty()) return text;
  }
  if (chip_.system().memory().find(key, 1) == nullptr || key < 0x10000)
    return fmt::format("task {}", key);
  for (const foreign::Image::Symbol& symbol : chip_.firmware().image().symbols()) {
    if (symbol.size > 0 && symbol.address == static_cast<std::uint64_t>(key)) return symbol.name;
  }
  return fmt::format("task {:#010x}", key);
}

}  // namespace looprig::mcu
