#include <algorithm>
#include <cstdlib>
#include "base/text_file.hpp"
#include "harness/harness.hpp"
#include "modelica/syntax/lexer.hpp"
#include "modelica/syntax/parser.hpp"
#include "modelica/unit_check.hpp"

namespace looprig::fuzz {
namespace {

namespace syntax = modelica::syntax;

/// A valid model may call outside code while it is flattened, or ask for any amount of work within
/// docs/limits.md. Such a one is only parsed.
bool is_modest(const base::SourceFile& file) {
  using Kind = syntax::Token::Kind;
  for (syntax::Token token = syntax::scan_token(file, 0); token.kind != Kind::end_of_file;
       token = syntax::scan_token(file, token.end)) {
    if (token.text == "external" || token.text == "while") return false;
    if (token.text == "ModelicaServices") return false;
    // A size of ten digits is beyond the limits.
    if (token.kind == Kind::integer && token.text.size() > 2 && token.text.size() < 10)
      return false;
  }
  return true;
}

}  // namespace

void fuzz_modelica(std::string_view input) {
  const base::SourceFile file("in.mo", base::decode_text(std::string(input), "in.mo"));
  const syntax::StoredDefinition definition = syntax::parse(file);
  if (definition.within || definition.classes.empty() || !is_modest(file)) return;
  const modelica::syntax::Element& last = definition.classes.back();
  if (last.definition->restriction != syntax::Restriction::model || last.definition->partial)
    return;
  // Other libraries may hold external functions.
  unsetenv("MODELICAPATH");
  modelica::check_units({.source = file.path(), .text = file.text(), .model = last.name}, examine);
}

}  // namespace looprig::fuzz
