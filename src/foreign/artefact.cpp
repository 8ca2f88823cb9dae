#include "foreign/artefact.hpp"

#include <fstream>
#include <sstream>

#include "base/hash.hpp"

namespace looprig::foreign {
namespace {

constexpr std::string_view shelf = "external";

/// Removes a field and its terminating zero from the front of `rest`.
std::string take_field(std::string_view& rest) {
  std::string field(rest.substr(0, rest.find('\0')));
  rest.remove_prefix(std::min(rest.size(), field.size() + 1));
  return field;
}

}  // namespace

std::string contents_of(const std::string& path) {
  std::ostringstream contents;
  contents << std::ifstream(path, std::ios::binary).rdbuf();
  return std::move(contents).str();
}

void Artefact::add_input(const std::string& path) {
  inputs[path] = base::content_hash(contents_of(path));
}

std::optional<Artefact> recall(const base::Cache& cache, const std::string& key) {
  const std::optional<std::string> entry = cache.read(shelf, key);
  if (!entry) return std::nullopt;
  Artefact artefact;
  std::string_view rest = *entry;
  for (std::string path = take_field(rest); !path.empty(); path = take_field(rest)) {
    artefact.add_input(path);
    if (artefact.inputs[path] != take_field(rest)) return std::nullopt;
  }
  artefact.bytes = rest;
  return artefact;
}

void remember(const base::Cache& cache, const std::string& key, const Artefact& artefact) {
  std::string entry;
  for (const auto& [path, hash] : artefact.inputs) entry += path + '\0' + hash + '\0';
  cache.write(shelf, key, entry + '\0' + artefact.bytes);
}

}  // namespace looprig::foreign
