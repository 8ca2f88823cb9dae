/* ModelicaUtilities.h for exported models. A program with several models needs this file once. */
#include <stdio.h>
#include <string.h>

#include "../runtime/external_call.h"
#include "ModelicaUtilities.h"

/* These functions take no instance, so only a variable can tell them whom they serve. */
#if defined(_MSC_VER)
static __declspec(thread) LooprigCall* running;
#elif defined(__unix__) || defined(__APPLE__) || defined(_WIN32)
static __thread LooprigCall* running;
#else
static LooprigCall* running;
#endif

void looprig_set_call(LooprigCall* call) { running = call; }

static void report(bool is_warning, const char* text) {
  if (running != NULL && running->report != NULL) {
    running->report(running->context, is_warning, text);
  }
}

static void report_formatted(bool is_warning, const char* format, va_list arguments) {
  char text[1024];
  vsnprintf(text, sizeof text, format, arguments);
  report(is_warning, text);
}

void ModelicaMessage(const char* string) { report(false, string); }
void ModelicaWarning(const char* string) { report(true, string); }

void ModelicaVFormatMessage(const char* format, va_list arguments) {
  report_formatted(false, format, arguments);
}

void ModelicaVFormatWarning(const char* format, va_list arguments) {
  report_formatted(true, format, arguments);
}

void ModelicaFormatMessage(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  report_formatted(false, format, arguments);
  va_end(arguments);
}

void ModelicaFormatWarning(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  report_formatted(true, format, arguments);
  va_end(arguments);
}

void ModelicaError(const char* string) {
  running->message[0] = '\0';
  strncat(running->message, string, running->message_room - 1);
  longjmp(running->escape, 1);
}

void ModelicaVFormatError(const char* format, va_list arguments) {
  vsnprintf(running->message, running->message_room, format, arguments);
  longjmp(running->escape, 1);
}

void ModelicaFormatError(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(running->message, running->message_room, format, arguments);
  va_end(arguments);
  longjmp(running->escape, 1);
}

char* ModelicaAllocateStringWithErrorReturn(size_t length) {
  if (running == NULL || length >= (size_t)(running->text_room - *running->text_used)) return NULL;
  char* string = running->text + *running->text_used;
  *running->text_used += (int)length + 1;
  return (char*)memset(string, 0, length + 1);
}

char* ModelicaAllocateString(size_t length) {
  char* string = ModelicaAllocateStringWithErrorReturn(length);
  if (string == NULL) ModelicaError("the model's texts need more room");
  return string;
}

char* ModelicaDuplicateStringWithErrorReturn(const char* string) {
  char* copy = ModelicaAllocateStringWithErrorReturn(strlen(string));
  return copy != NULL ? strcpy(copy, string) : NULL;
}

char* ModelicaDuplicateString(const char* string) {
  return strcpy(ModelicaAllocateString(strlen(string)), string);
}

/* For ModelicaServices.System.exit, which must not end the host's process. */
void looprig_exit(int status) {
  if (status != 0) ModelicaError("the model exits with a failure");
  *running->has_terminated = true;
}

/* Replaces LAPACK's handler of bad arguments, which would end the process. */
void xerbla_(const char* routine, const int* position, size_t length) {
  ModelicaFormatError("argument %d of %.*s is not valid", *position, (int)length, routine);
}
