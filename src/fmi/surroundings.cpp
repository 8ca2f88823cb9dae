#include "fmi/surroundings.hpp"

#include <unistd.h>

#include <clocale>
#include <string_view>

namespace looprig::fmi {

void Surroundings::capture() {
  *this = {};
  if (::getcwd(folder_.data(), folder_.size()) == nullptr) folder_ = {};
  std::string_view(std::setlocale(LC_ALL, nullptr)).copy(locale_.data(), locale_.size() - 1);
}

void Surroundings::restore() const {
  std::setlocale(LC_ALL, locale_.data());
  // A folder that has gone cannot be helped.
  [[maybe_unused]] const int failed = ::chdir(folder_.data());
}

}  // namespace looprig::fmi
