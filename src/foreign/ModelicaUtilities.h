/* What an external function may ask of Looprig (Modelica 3.6, section 12.9.6). */
#ifndef MODELICA_UTILITIES_H
#define MODELICA_UTILITIES_H

#include <stdarg.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Show a text to the user. The Format variants take the arguments of printf and vprintf. */
void ModelicaMessage(const char* string);
void ModelicaFormatMessage(const char* format, ...);
void ModelicaVFormatMessage(const char* format, va_list arguments);

/* The same, as a warning. */
void ModelicaWarning(const char* string);
void ModelicaFormatWarning(const char* format, ...);
void ModelicaVFormatWarning(const char* format, va_list arguments);

/* Abandon the call as a failed assertion does. Release what you hold first: no cleanup runs. */
__attribute__((noreturn)) void ModelicaError(const char* string);
__attribute__((noreturn)) void ModelicaFormatError(const char* format, ...);
__attribute__((noreturn)) void ModelicaVFormatError(const char* format, va_list arguments);

/* Room for a string result of `length` characters and a terminator, or a copy of a string. Looprig
   frees it after the call. Without memory the plain variants raise an error, and the others return
   a null pointer. */
char* ModelicaAllocateString(size_t length);
char* ModelicaAllocateStringWithErrorReturn(size_t length);
char* ModelicaDuplicateString(const char* string);
char* ModelicaDuplicateStringWithErrorReturn(const char* string);

#ifdef __cplusplus
}
#endif

#endif
