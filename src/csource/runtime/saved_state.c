/* Saving and restoring an instance. The serialised form is the token, a checksum and the bytes of
   the state, so it serves only a binary built from the same sources for the same platform. */

#define SERIAL_HEADER (sizeof TOKEN + sizeof(uint64_t))

static size_t bytes_in_use(const State* state) {
  return offsetof(State, model) + offsetof(Model, text) + (size_t)state->model.text_used;
}

static uint64_t checksum_of(const unsigned char* bytes, size_t count) {
  uint64_t hash = 0xcbf29ce484222325U;
  for (size_t i = 0; i < count; ++i) hash = (hash ^ bytes[i]) * 0x100000001b3U;
  return hash;
}

static bool can_save(const Instance* instance, const char* function, const void* argument) {
  if (instance == NULL) return false;
  if (HAS_OBJECTS) refuse(instance, function, "the inside of an external object cannot be saved");
  if (argument == NULL) refuse(instance, function, "there is no state");
  return !HAS_OBJECTS && argument != NULL;
}

static Status save_state(Instance* instance, const char* function, void** saved) {
  if (!can_save(instance, function, saved)) return STATUS_ERROR;
  if (*saved == NULL) *saved = malloc(sizeof(State));
  State* copy = (State*)*saved;
  if (copy == NULL) return refuse(instance, function, "there is not enough memory");
  memcpy(copy, &instance->state, bytes_in_use(&instance->state));
  copy->model.report = NULL;
  copy->model.context = NULL;
  copy->model.resource_paths = NULL;
  return STATUS_OK;
}

static Status restore_state(Instance* instance, const char* function, const void* saved) {
  if (!can_save(instance, function, saved)) return STATUS_ERROR;
  memcpy(&instance->state, saved, bytes_in_use((const State*)saved));
  attach_model(instance);
  return STATUS_OK;
}

static Status free_state(void** saved) {
  if (saved == NULL) return STATUS_OK;
  free(*saved);
  *saved = NULL;
  return STATUS_OK;
}

static Status measure_state(Instance* instance, const char* function, const void* saved,
                            size_t* size) {
  if (!can_save(instance, function, saved)) return STATUS_ERROR;
  *size = SERIAL_HEADER + bytes_in_use((const State*)saved);
  return STATUS_OK;
}

static Status serialise_state(Instance* instance, const char* function, const void* saved,
                              unsigned char* bytes, size_t size) {
  if (!can_save(instance, function, saved)) return STATUS_ERROR;
  const size_t count = bytes_in_use((const State*)saved);
  if (size < SERIAL_HEADER + count) return refuse(instance, function, "the buffer is too small");
  const uint64_t checksum = checksum_of((const unsigned char*)saved, count);
  memcpy(bytes, TOKEN, sizeof TOKEN);
  memcpy(bytes + sizeof TOKEN, &checksum, sizeof checksum);
  memcpy(bytes + SERIAL_HEADER, saved, count);
  return STATUS_OK;
}

static bool read_state(const unsigned char* bytes, size_t size, State* state) {
  if (size < SERIAL_HEADER || memcmp(bytes, TOKEN, sizeof TOKEN) != 0) return false;
  const size_t count = size - SERIAL_HEADER < sizeof *state ? size - SERIAL_HEADER : sizeof *state;
  memcpy(state, bytes + SERIAL_HEADER, count);
  if (!is_within(state->model.text_used, TEXT_ROOM + 1) || bytes_in_use(state) > count)
    return false;
  const uint64_t checksum = checksum_of(bytes + SERIAL_HEADER, bytes_in_use(state));
  return memcmp(bytes + sizeof TOKEN, &checksum, sizeof checksum) == 0;
}

static Status deserialise_state(Instance* instance, const char* function,
                                const unsigned char* bytes, size_t size, void** saved) {
  if (!can_save(instance, function, saved)) return STATUS_ERROR;
  State* state = (State*)calloc(1, sizeof(State));
  if (state == NULL) return refuse(instance, function, "there is not enough memory");
  if (!read_state(bytes, size, state)) {
    free(state);
    return refuse(instance, function, "the bytes are damaged, or are not a state of this FMU");
  }
  *saved = state;
  return STATUS_OK;
}
