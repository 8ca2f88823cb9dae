/* The model's side of a call of an external function. */
#include <limits.h>

#include "external_call.h"

static void begin_call(Model* model, LooprigCall* call) {
  call->message = model->message;
  call->message_room = sizeof model->message;
  call->text = model->text;
  call->text_used = &model->text_used;
  call->text_room = TEXT_ROOM;
  call->has_terminated = &model->has_terminated;
  call->report = model->report;
  call->context = model->context;
  looprig_set_call(call);
}

static bool abandon_call(Model* model, const char* where) {
  looprig_set_call(NULL);
  append_message(model, where);
  return false;
}

static inline bool narrow_integers(Model* model, int* target, const int64_t* source, int count) {
  for (int i = 0; i < count; ++i) {
    if (source[i] < INT_MIN || source[i] > INT_MAX) {
      return fail(model, "an Integer does not fit the `int` of an external function", "", "");
    }
    target[i] = (int)source[i];
  }
  return true;
}
