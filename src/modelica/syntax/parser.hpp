#pragma once

#include "base/source.hpp"
#include "modelica/syntax/ast.hpp"

namespace looprig::modelica::syntax {

/// Parses a file, which must outlive the result. Throws base::Error at the first fault.
StoredDefinition parse(const base::SourceFile& file);

/// Parses a text that is one expression, such as a value from the command line.
Expression parse_expression(const base::SourceFile& file);

/// Parses a text that is one dotted name, whose parts may be quoted.
Name parse_name(const base::SourceFile& file);

}  // namespace looprig::modelica::syntax
