/* The functions of FMI 2.0, for Model Exchange and Co-Simulation. */
#include "fmi2Functions.h"

/* The message is no format, and a doubled # refers to no variable. */
static void send_log(const Instance* instance, Status status, const char* category,
                     const char* text) {
  char escaped[2048];
  size_t length = 0;
  for (; *text != '\0' && length + 2 < sizeof escaped; ++text) {
    if (*text == '#') escaped[length++] = '#';
    escaped[length++] = *text;
  }
  escaped[length] = '\0';
  ((fmi2CallbackLogger)instance->logger)(instance->environment, instance->name, (fmi2Status)status,
                                         category, "%s", escaped);
}

/* The path in a file URI, to be freed; or null. */
static char* path_in(const char* uri) {
  if (uri == NULL) return NULL;
  if (strncmp(uri, "file:", 5) == 0) uri += 5;
  if (strncmp(uri, "//localhost/", 12) == 0) uri += 11;
  if (strncmp(uri, "///", 3) == 0) uri += 2;
  if (uri[0] == '/' && uri[1] != '\0' && uri[2] == ':') ++uri;
  char* path = joined(uri, "", "");
  if (path == NULL) return NULL;
  char* end = path;
  for (; *uri != '\0'; ++uri) {
    *end++ = *uri;
    if (*uri != '%' || strspn(uri + 1, "0123456789abcdefABCDEF") < 2) continue;
    const char digits[] = {uri[1], uri[2], '\0'};
    end[-1] = (char)strtol(digits, NULL, 16);
    uri += 2;
  }
  *end = '\0';
  return path;
}

const char* fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char* fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions* callbacks, fmi2Boolean is_visible,
                              fmi2Boolean is_logging) {
  (void)is_visible;
  if (callbacks == NULL) return NULL;
  char* folder = path_in(resources);
  Instance* instance = make_instance(name, guid, folder, (void (*)(void))callbacks->logger,
                                     callbacks->componentEnvironment, is_logging);
  free(folder);
  if (instance != NULL) instance->is_cosimulation = type == fmi2CoSimulation;
  return instance;
}

fmi2Status fmi2SetupExperiment(fmi2Component instance, fmi2Boolean has_tolerance,
                               fmi2Real tolerance, fmi2Real start, fmi2Boolean has_stop,
                               fmi2Real stop) {
  if (!is_in(instance, INSTANTIATED | INITIALISATION_MODE, __func__)) return fmi2Error;
  return (fmi2Status)set_experiment(instance, has_tolerance ? tolerance : 0, start,
                                    has_stop ? stop : start);
}

fmi2Status fmi2EnterInitializationMode(fmi2Component instance) {
  if (!is_in(instance, INSTANTIATED, __func__)) return fmi2Error;
  ((Instance*)instance)->state.mode = INITIALISATION_MODE;
  return fmi2OK;
}

void fmi2FreeInstance(fmi2Component instance) { free_instance(instance); }

fmi2Status fmi2SetDebugLogging(fmi2Component instance, fmi2Boolean is_on, size_t count,
                               const fmi2String categories[]) {
  (void)count, (void)categories;
  return (fmi2Status)set_logging(instance, is_on);
}

fmi2Status fmi2ExitInitializationMode(fmi2Component instance) {
  return (fmi2Status)exit_initialisation(instance, __func__);
}

fmi2Status fmi2Terminate(fmi2Component instance) {
  return (fmi2Status)terminate_instance(instance, __func__);
}

fmi2Status fmi2Reset(fmi2Component instance) { return (fmi2Status)reset_instance(instance); }

fmi2Status fmi2GetReal(fmi2Component instance, const fmi2ValueReference references[], size_t count,
                       fmi2Real values[]) {
  for (size_t i = 0; i < count; ++i) {
    Cell value;
    const Status status = get_value(instance, __func__, references[i], REAL, &value);
    if (status != STATUS_OK) return (fmi2Status)status;
    values[i] = value.real;
  }
  return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component instance, const fmi2ValueReference references[], size_t count,
                       const fmi2Real values[]) {
  Status status = STATUS_OK;
  for (size_t i = 0; status == STATUS_OK && i < count; ++i) {
    status = set_value(instance, __func__, references[i], REAL, (Cell){.real = values[i]}, NULL);
  }
  return (fmi2Status)status;
}

fmi2Status fmi2GetInteger(fmi2Component instance, const fmi2ValueReference references[],
                          size_t count, fmi2Integer values[]) {
  for (size_t i = 0; i < count; ++i) {
    Cell value;
    const Status status = get_value(instance, __func__, references[i], INTEGER, &value);
    if (status != STATUS_OK) return (fmi2Status)status;
    values[i] = (fmi2Integer)value.integer;
  }
  return fmi2OK;
}

fmi2Status fmi2SetInteger(fmi2Component instance, const fmi2ValueReference references[],
                          size_t count, const fmi2Integer values[]) {
  Status status = STATUS_OK;
  for (size_t i = 0; status == STATUS_OK && i < count; ++i) {
    status =
        set_value(instance, __func__, references[i], INTEGER, (Cell){.integer = values[i]}, NULL);
  }
  return (fmi2Status)status;
}

fmi2Status fmi2GetBoolean(fmi2Component instance, const fmi2ValueReference references[],
                          size_t count, fmi2Boolean values[]) {
  for (size_t i = 0; i < count; ++i) {
    Cell value;
    const Status status = get_value(instance, __func__, references[i], BOOLEAN, &value);
    if (status != STATUS_OK) return (fmi2Status)status;
    values[i] = value.integer != 0;
  }
  return fmi2OK;
}

fmi2Status fmi2SetBoolean(fmi2Component instance, const fmi2ValueReference references[],
                          size_t count, const fmi2Boolean values[]) {
  Status status = STATUS_OK;
  for (size_t i = 0; status == STATUS_OK && i < count; ++i) {
    status = set_value(instance, __func__, references[i], BOOLEAN,
                       (Cell){.integer = values[i] != 0}, NULL);
  }
  return (fmi2Status)status;
}

fmi2Status fmi2GetString(fmi2Component instance, const fmi2ValueReference references[],
                         size_t count, fmi2String values[]) {
  return (fmi2Status)get_texts(instance, __func__, references, count, values);
}

fmi2Status fmi2SetString(fmi2Component instance, const fmi2ValueReference references[],
                         size_t count, const fmi2String values[]) {
  Status status = STATUS_OK;
  for (size_t i = 0; status == STATUS_OK && i < count; ++i) {
    status = set_value(instance, __func__, references[i], STRING, (Cell){0}, values[i]);
  }
  return (fmi2Status)status;
}

fmi2Status fmi2GetFMUstate(fmi2Component instance, fmi2FMUstate* state) {
  return (fmi2Status)save_state(instance, __func__, state);
}

fmi2Status fmi2SetFMUstate(fmi2Component instance, fmi2FMUstate state) {
  return (fmi2Status)restore_state(instance, __func__, state);
}

fmi2Status fmi2FreeFMUstate(fmi2Component instance, fmi2FMUstate* state) {
  (void)instance;
  return (fmi2Status)free_state(state);
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component instance, fmi2FMUstate state, size_t* size) {
  return (fmi2Status)measure_state(instance, __func__, state, size);
}

fmi2Status fmi2SerializeFMUstate(fmi2Component instance, fmi2FMUstate state, fmi2Byte bytes[],
                                 size_t size) {
  return (fmi2Status)serialise_state(instance, __func__, state, (unsigned char*)bytes, size);
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component instance, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate* state) {
  return (fmi2Status)deserialise_state(instance, __func__, (const unsigned char*)bytes, size,
                                       state);
}

fmi2Status fmi2EnterEventMode(fmi2Component instance) {
  return (fmi2Status)enter_event_mode(instance, __func__);
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component instance) {
  return (fmi2Status)leave_event_mode(instance, __func__, CONTINUOUS_MODE);
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component instance, fmi2Boolean is_final,
                                       fmi2Boolean* needs_event, fmi2Boolean* has_terminated) {
  (void)is_final;
  bool event = false;
  bool end = false;
  const Status status = complete_step(instance, __func__, &event, &end);
  *needs_event = event;
  *has_terminated = end;
  return (fmi2Status)status;
}

fmi2Status fmi2SetTime(fmi2Component instance, fmi2Real time) {
  return (fmi2Status)set_time(instance, __func__, time);
}

fmi2Status fmi2SetContinuousStates(fmi2Component instance, const fmi2Real values[], size_t count) {
  return (fmi2Status)set_states(instance, __func__, values, count);
}

fmi2Status fmi2GetDerivatives(fmi2Component instance, fmi2Real values[], size_t count) {
  return (fmi2Status)get_vector(instance, __func__, (Range){CELL_RATES, STATE_COUNT},
                                BY_DERIVATIVES, values, count);
}

fmi2Status fmi2GetEventIndicators(fmi2Component instance, fmi2Real values[], size_t count) {
  return (fmi2Status)get_vector(instance, __func__, (Range){CELL_GUARDS, GUARD_COUNT}, BY_GUARDS,
                                values, count);
}

fmi2Status fmi2GetContinuousStates(fmi2Component instance, fmi2Real values[], size_t count) {
  return (fmi2Status)get_vector(instance, __func__, (Range){CELL_STATES, STATE_COUNT}, STORED,
                                values, count);
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component instance, fmi2Real values[],
                                             size_t count) {
  return (fmi2Status)get_nominals(instance, __func__, values, count);
}

fmi2Status fmi2NewDiscreteStates(fmi2Component instance, fmi2EventInfo* info) {
  Update update = {0};
  const Status status = update_discrete_states(instance, __func__, &update);
  *info = (fmi2EventInfo){update.needs_another,      update.has_terminated, fmi2False,
                          update.have_states_jumped, update.has_next_event, update.next_event};
  return (fmi2Status)status;
}

fmi2Status fmi2DoStep(fmi2Component instance, fmi2Real time, fmi2Real length,
                      fmi2Boolean is_final) {
  (void)is_final;
  Outcome outcome = {0};
  const Status status = do_step(instance, __func__, time, length, &outcome);
  return status == STATUS_OK && outcome.has_terminated ? fmi2Discard : (fmi2Status)status;
}

fmi2Status fmi2GetRealStatus(fmi2Component instance, const fmi2StatusKind kind, fmi2Real* value) {
  if (instance == NULL || kind != fmi2LastSuccessfulTime) return fmi2Discard;
  *value = ((Instance*)instance)->state.model.cells[CELL_TIME].real;
  return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component instance, const fmi2StatusKind kind,
                                fmi2Boolean* value) {
  if (instance == NULL || kind != fmi2Terminated) return fmi2Discard;
  *value = ((Instance*)instance)->state.model.has_terminated;
  return fmi2OK;
}

/* The standard asks for the rest to exist. The model description does not offer them. */

fmi2Status fmi2GetStatus(fmi2Component instance, const fmi2StatusKind kind, fmi2Status* value) {
  (void)instance, (void)kind, (void)value;
  return fmi2Discard;
}

fmi2Status fmi2GetIntegerStatus(fmi2Component instance, const fmi2StatusKind kind,
                                fmi2Integer* value) {
  (void)instance, (void)kind, (void)value;
  return fmi2Discard;
}

fmi2Status fmi2GetStringStatus(fmi2Component instance, const fmi2StatusKind kind,
                               fmi2String* value) {
  (void)instance, (void)kind, (void)value;
  return fmi2Discard;
}

static fmi2Status not_offered(const Instance* instance, const char* function) {
  return (fmi2Status)refuse(instance, function, "this FMU does not offer it");
}

fmi2Status fmi2CancelStep(fmi2Component instance) { return not_offered(instance, __func__); }

fmi2Status fmi2GetDirectionalDerivative(fmi2Component instance, const fmi2ValueReference unknowns[],
                                        size_t unknown_count, const fmi2ValueReference knowns[],
                                        size_t known_count, const fmi2Real seed[],
                                        fmi2Real result[]) {
  (void)unknowns, (void)unknown_count, (void)knowns, (void)known_count, (void)seed, (void)result;
  return not_offered(instance, __func__);
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component instance,
                                       const fmi2ValueReference references[], size_t count,
                                       const fmi2Integer orders[], const fmi2Real values[]) {
  (void)references, (void)count, (void)orders, (void)values;
  return not_offered(instance, __func__);
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component instance,
                                        const fmi2ValueReference references[], size_t count,
                                        const fmi2Integer orders[], fmi2Real values[]) {
  (void)references, (void)count, (void)orders, (void)values;
  return not_offered(instance, __func__);
}
