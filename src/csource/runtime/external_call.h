/* One call of an external function, as ModelicaUtilities.h sees it. */
#ifndef LOOPRIG_EXTERNAL_CALL_H
#define LOOPRIG_EXTERNAL_CALL_H

#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct LooprigCall {
  jmp_buf escape;
  char* message; /* Receives the text of an error. */
  size_t message_room;
  char* text; /* Room for strings, of which `*text_used` bytes are taken. */
  int* text_used;
  int text_room;
  bool* has_terminated;
  void (*report)(void* context, bool is_warning, const char* text);
  void* context;
} LooprigCall;

/* Makes it this thread's running call; null after the call. */
void looprig_set_call(LooprigCall* call);

#endif
