#pragma once

#include <exception>
#include <functional>
#include <string>
#include <vector>

#include "base/source.hpp"

namespace looprig::base {

enum class Severity { error, warning, note };

/// A message to the user, in the user's names.
struct Diagnostic {
  Severity severity = Severity::error;
  std::string code;  ///< Lower case with hyphens, such as `unbalanced-model`.
  std::string message;
  Place place = {};
  std::string label = {};  ///< Shown beside the carets.
  std::vector<std::string> help = {};
};

/// The text for a terminal: heading, place, excerpt, carets and advice. Ends with a line break.
std::string render(const Diagnostic& diagnostic);

/// Receives warnings and notes; errors are thrown.
using Reporter = std::function<void(const Diagnostic&)>;

/// Anything that a user can cause. `what()` is the rendered diagnostic.
class Error : public std::exception {
 public:
  /// Whose fault it is; the command line turns this into the exit status.
  enum class Kind { invalid_input, failed_run };

  explicit Error(Diagnostic diagnostic, Kind kind = Kind::invalid_input);
  Error(std::string code, std::string message, Place place = {});
  Error(std::string code, std::string message, const Span& span);

  /// Chained on a new error: `throw Error(...).label("...").help("...")`.
  Error label(std::string text) &&;
  Error help(std::string text) &&;
  Error during_run() &&;

  const Diagnostic& diagnostic() const { return diagnostic_; }
  Kind kind() const { return kind_; }
  const char* what() const noexcept override { return text_.c_str(); }

 private:
  Diagnostic diagnostic_;
  Kind kind_;
  std::string text_;
};

}  // namespace looprig::base
