#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <new>

#include "foreign/ModelicaUtilities.h"
#include "foreign/frame.hpp"

namespace looprig::foreign {

Frame*& current_frame() {
  thread_local Frame* frame = nullptr;
  return frame;
}

namespace {

std::string printed(const char* format, va_list arguments) {
  va_list measured;
  va_copy(measured, arguments);
  const int length = std::vsnprintf(nullptr, 0, format, measured);
  va_end(measured);
  std::string text(std::max(length, 0), '\0');
  std::vsnprintf(text.data(), text.size() + 1, format, arguments);
  return text;
}

std::string without_last_line_break(std::string text) {
  if (text.ends_with('\n')) text.pop_back();
  return text;
}

void tell(base::Severity severity, std::string text) {
  text = without_last_line_break(std::move(text));
  const Frame* frame = current_frame();
  // A library's own threads and its destructors have no call to report to.
  if (frame == nullptr) {
    std::fprintf(stderr, "%s\n", text.c_str());
  } else if (*frame->reporter && severity == base::Severity::warning) {
    (*frame->reporter)({severity, "external-warning", std::move(text), *frame->place});
  } else if (*frame->reporter) {
    (*frame->reporter)({severity, "message", std::move(text)});
  }
}

void keep_error(std::string text) {
  if (Frame* frame = current_frame()) {
    frame->error = without_last_line_break(std::move(text));
  } else {
    std::fprintf(stderr, "error[external-error]: %s\n", text.c_str());
  }
}

/// Foreign frames may lack unwind tables, so no exception can cross them. No frame of ours that
/// the jump skips holds an object with a destructor.
[[noreturn]] void escape() {
  if (Frame* frame = current_frame()) std::longjmp(frame->escape, 1);
  std::_Exit(EXIT_FAILURE);
}

}  // namespace
}  // namespace looprig::foreign

using looprig::base::Severity;
namespace foreign = looprig::foreign;

extern "C" {

void ModelicaMessage(const char* string) { ModelicaFormatMessage("%s", string); }
void ModelicaWarning(const char* string) { ModelicaFormatWarning("%s", string); }
void ModelicaError(const char* string) { ModelicaFormatError("%s", string); }

void ModelicaVFormatMessage(const char* format, va_list arguments) {
  foreign::tell(Severity::note, foreign::printed(format, arguments));
}

void ModelicaVFormatWarning(const char* format, va_list arguments) {
  foreign::tell(Severity::warning, foreign::printed(format, arguments));
}

void ModelicaVFormatError(const char* format, va_list arguments) {
  foreign::keep_error(foreign::printed(format, arguments));
  foreign::escape();
}

void ModelicaFormatMessage(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  ModelicaVFormatMessage(format, arguments);
  va_end(arguments);
}

void ModelicaFormatWarning(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  ModelicaVFormatWarning(format, arguments);
  va_end(arguments);
}

void ModelicaFormatError(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  foreign::keep_error(foreign::printed(format, arguments));
  va_end(arguments);
  foreign::escape();
}

char* ModelicaAllocateStringWithErrorReturn(size_t length) {
  foreign::Frame* frame = foreign::current_frame();
  if (frame == nullptr || length >= std::numeric_limits<std::ptrdiff_t>::max()) return nullptr;
  char* string = new (std::nothrow) char[length + 1]();
  if (string != nullptr) frame->strings.emplace_back(string);
  return string;
}

char* ModelicaAllocateString(size_t length) {
  char* string = ModelicaAllocateStringWithErrorReturn(length);
  if (string == nullptr) ModelicaFormatError("no memory for a string of %zu characters", length);
  return string;
}

char* ModelicaDuplicateStringWithErrorReturn(const char* string) {
  const size_t length = std::strlen(string);
  char* copy = ModelicaAllocateStringWithErrorReturn(length);
  if (copy != nullptr) std::memcpy(copy, string, length + 1);
  return copy;
}

char* ModelicaDuplicateString(const char* string) {
  const size_t length = std::strlen(string);
  return static_cast<char*>(std::memcpy(ModelicaAllocateString(length), string, length + 1));
}

/// For ModelicaServices.System.exit. Ending the process would lose the results.
void looprig_exit(int status) {
  if (status != 0) ModelicaFormatError("the model exits with status %d", status);
  foreign::current_frame()->ends_run = true;
}

/// Replaces LAPACK's handler of bad arguments, which would end the process with success.
void xerbla_(const char* routine, const int* position, size_t length) {
  ModelicaFormatError("argument %d of %.*s is not valid", *position, static_cast<int>(length),
                      routine);
}
}
