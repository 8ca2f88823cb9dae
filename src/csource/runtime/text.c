/* Texts are numbered: first the literals, then the positions in the model's own text room. */

static const char* text_of(const Model* model, int64_t text) {
  if (text >= LITERAL_COUNT) return model->text + (text - LITERAL_COUNT);
  for (int i = 0; i < RESOURCE_COUNT; ++i) {
    if (resource_literals[i] == text) return model->resource_paths[i];
  }
  return literals[text];
}

static void put_character(Model* model, char character) {
  if (model->text_used < TEXT_ROOM) {
    model->text[model->text_used++] = character;
  } else {
    model->is_text_full = true;
  }
}

static void put_text(Model* model, const char* text) {
  for (size_t left = strlen(text); left > 0; --left) put_character(model, *text++);
}

/* Ends the text that was begun at `start`. Without room it is cut short. */
static int64_t end_text(Model* model, int start) {
  put_character(model, '\0');
  return LITERAL_COUNT + start;
}

static inline int64_t keep_text(Model* model, const char* text) {
  const int start = model->text_used;
  put_text(model, text != NULL ? text : "");
  return end_text(model, start);
}

static inline int64_t concatenate(Model* model, int64_t first, int64_t second) {
  const char* tail = text_of(model, second);
  const int start = model->text_used;
  put_text(model, text_of(model, first));
  put_text(model, tail);
  return end_text(model, start);
}

static inline int64_t compare_text(const Model* model, int64_t first, int64_t second) {
  const int order = strcmp(text_of(model, first), text_of(model, second));
  return (order > 0) - (order < 0);
}

/* Gives the cells that hold the text at `from` the one at `to`. Returns whether there are any. */
static bool renumber_text(Model* model, int from, int to) {
  bool is_held = false;
  for (const Range* range = text_cells; range->length > 0; ++range) {
    for (int i = range->first; i < range->first + range->length; ++i) {
      if (model->cells[i].integer != LITERAL_COUNT + from) continue;
      model->cells[i].integer = LITERAL_COUNT + to;
      is_held = true;
    }
  }
  return is_held;
}

/* Drops the texts that no cell holds. No routine may be running. */
static void collect_texts(Model* model) {
  int kept = 0;
  for (int at = 0; at < model->text_used;) {
    const int length = (int)strlen(model->text + at) + 1;
    if (at + length <= TEXT_ROOM && renumber_text(model, at, kept)) {
      memmove(model->text + kept, model->text + at, (size_t)length);
      kept += length;
    }
    at += length;
  }
  model->text_used = kept;
}

static bool has_text_room(Model* model) {
  if (!model->is_text_full) return true;
  model->is_text_full = false;
  return fail(model, "the model's texts need more room; compile it with a larger ", TEXT_ROOM_NAME,
              "");
}

static inline void tell(Model* model, bool is_warning, const char* text) {
  if (model->report != NULL) model->report(model->context, is_warning, text);
}

static inline bool raise_error(Model* model, int64_t text, const char* place) {
  return fail(model, text_of(model, text), place, "");
}

static inline void raise_warning(Model* model, int number, int64_t text, const char* place) {
  if (model->warned[number]) return;
  model->warned[number] = true;
  raise_error(model, text, place);
  tell(model, true, model->message);
}

static inline void raise_termination(Model* model, int64_t text) {
  if (!model->has_terminated) tell(model, false, text_of(model, text));
  model->has_terminated = true;
}
