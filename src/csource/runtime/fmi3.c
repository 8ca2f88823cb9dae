/* The functions of FMI 3.0, for Model Exchange and Co-Simulation. */
#include "fmi3Functions.h"

static void send_log(const Instance* instance, Status status, const char* category,
                     const char* text) {
  ((fmi3LogMessageCallback)instance->logger)(instance->environment, (fmi3Status)status, category,
                                             text);
}

static fmi3Status wrong_count(const Instance* instance, const char* function) {
  return (fmi3Status)refuse(instance, function, "the number of values is wrong");
}

const char* fmi3GetVersion(void) { return fmi3Version; }

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                          fmi3Boolean is_visible, fmi3Boolean is_logging,
                                          fmi3InstanceEnvironment environment,
                                          fmi3LogMessageCallback logger) {
  (void)is_visible;
  return make_instance(name, token, resources, (void (*)(void))logger, environment, is_logging);
}

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
                                         fmi3Boolean is_visible, fmi3Boolean is_logging,
                                         fmi3Boolean uses_event_mode, fmi3Boolean may_return_early,
                                         const fmi3ValueReference intermediates[],
                                         size_t intermediate_count,
                                         fmi3InstanceEnvironment environment,
                                         fmi3LogMessageCallback logger,
                                         fmi3IntermediateUpdateCallback update) {
  (void)is_visible, (void)intermediates, (void)intermediate_count, (void)update;
  Instance* instance =
      make_instance(name, token, resources, (void (*)(void))logger, environment, is_logging);
  if (instance == NULL) return NULL;
  instance->is_cosimulation = true;
  instance->uses_event_mode = uses_event_mode;
  instance->may_return_early = may_return_early;
  return instance;
}

fmi3Status fmi3EnterInitializationMode(fmi3Instance instance, fmi3Boolean has_tolerance,
                                       fmi3Float64 tolerance, fmi3Float64 start,
                                       fmi3Boolean has_stop, fmi3Float64 stop) {
  if (!is_in(instance, INSTANTIATED, __func__)) return fmi3Error;
  const Status status =
      set_experiment(instance, has_tolerance ? tolerance : 0, start, has_stop ? stop : start);
  if (status == STATUS_OK) ((Instance*)instance)->state.mode = INITIALISATION_MODE;
  return (fmi3Status)status;
}

void fmi3FreeInstance(fmi3Instance instance) { free_instance(instance); }

fmi3Status fmi3SetDebugLogging(fmi3Instance instance, fmi3Boolean is_on, size_t count,
                               const fmi3String categories[]) {
  (void)count, (void)categories;
  return (fmi3Status)set_logging(instance, is_on);
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance instance) {
  return (fmi3Status)exit_initialisation(instance, __func__);
}

fmi3Status fmi3Terminate(fmi3Instance instance) {
  return (fmi3Status)terminate_instance(instance, __func__);
}

fmi3Status fmi3Reset(fmi3Instance instance) { return (fmi3Status)reset_instance(instance); }

fmi3Status fmi3GetFloat64(fmi3Instance instance, const fmi3ValueReference references[],
                          size_t count, fmi3Float64 values[], size_t value_count) {
  if (value_count != count) return wrong_count(instance, __func__);
  for (size_t i = 0; i < count; ++i) {
    Cell value;
    const Status status = get_value(instance, __func__, references[i], REAL, &value);
    if (status != STATUS_OK) return (fmi3Status)status;
    values[i] = value.real;
  }
  return fmi3OK;
}

fmi3Status fmi3SetFloat64(fmi3Instance instance, const fmi3ValueReference references[],
                          size_t count, const fmi3Float64 values[], size_t value_count) {
  if (value_count != count) return wrong_count(instance, __func__);
  Status status = STATUS_OK;
  for (size_t i = 0; status == STATUS_OK && i < count; ++i) {
    status = set_value(instance, __func__, references[i], REAL, (Cell){.real = values[i]}, NULL);
  }
  return (fmi3Status)status;
}

fmi3Status fmi3GetInt32(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                        fmi3Int32 values[], size_t value_count) {
  if (value_count != count) return wrong_count(instance, __func__);
  for (size_t i = 0; i < count; ++i) {
    Cell value;
    const Status status = get_value(instance, __func__, references[i], INTEGER, &value);
    if (status != STATUS_OK) return (fmi3Status)status;
    values[i] = (fmi3Int32)value.integer;
  }
  return fmi3OK;
}

fmi3Status fmi3SetInt32(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                        const fmi3Int32 values[], size_t value_count) {
  if (value_count != count) return wrong_count(instance, __func__);
  Status status = STATUS_OK;
  for (size_t i = 0; status == STATUS_OK && i < count; ++i) {
    status =
        set_value(instance, __func__, references[i], INTEGER, (Cell){.integer = values[i]}, NULL);
  }
  return (fmi3Status)status;
}

fmi3Status fmi3GetBoolean(fmi3Instance instance, const fmi3ValueReference references[],
                          size_t count, fmi3Boolean values[], size_t value_count) {
  if (value_count != count) return wrong_count(instance, __func__);
  for (size_t i = 0; i < count; ++i) {
    Cell value;
    const Status status = get_value(instance, __func__, references[i], BOOLEAN, &value);
    if (status != STATUS_OK) return (fmi3Status)status;
    values[i] = value.integer != 0;
  }
  return fmi3OK;
}

fmi3Status fmi3SetBoolean(fmi3Instance instance, const fmi3ValueReference references[],
                          size_t count, const fmi3Boolean values[], size_t value_count) {
  if (value_count != count) return wrong_count(instance, __func__);
  Status status = STATUS_OK;
  for (size_t i = 0; status == STATUS_OK && i < count; ++i) {
    status = set_value(instance, __func__, references[i], BOOLEAN,
                       (Cell){.integer = values[i] != 0}, NULL);
  }
  return (fmi3Status)status;
}

fmi3Status fmi3GetString(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                         fmi3String values[], size_t value_count) {
  if (value_count != count) return wrong_count(instance, __func__);
  return (fmi3Status)get_texts(instance, __func__, references, count, values);
}

fmi3Status fmi3SetString(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                         const fmi3String values[], size_t value_count) {
  if (value_count != count) return wrong_count(instance, __func__);
  Status status = STATUS_OK;
  for (size_t i = 0; status == STATUS_OK && i < count; ++i) {
    status = set_value(instance, __func__, references[i], STRING, (Cell){0}, values[i]);
  }
  return (fmi3Status)status;
}

fmi3Status fmi3GetFMUState(fmi3Instance instance, fmi3FMUState* state) {
  return (fmi3Status)save_state(instance, __func__, state);
}

fmi3Status fmi3SetFMUState(fmi3Instance instance, fmi3FMUState state) {
  return (fmi3Status)restore_state(instance, __func__, state);
}

fmi3Status fmi3FreeFMUState(fmi3Instance instance, fmi3FMUState* state) {
  (void)instance;
  return (fmi3Status)free_state(state);
}

fmi3Status fmi3SerializedFMUStateSize(fmi3Instance instance, fmi3FMUState state, size_t* size) {
  return (fmi3Status)measure_state(instance, __func__, state, size);
}

fmi3Status fmi3SerializeFMUState(fmi3Instance instance, fmi3FMUState state, fmi3Byte bytes[],
                                 size_t size) {
  return (fmi3Status)serialise_state(instance, __func__, state, (unsigned char*)bytes, size);
}

fmi3Status fmi3DeserializeFMUState(fmi3Instance instance, const fmi3Byte bytes[], size_t size,
                                   fmi3FMUState* state) {
  return (fmi3Status)deserialise_state(instance, __func__, (const unsigned char*)bytes, size,
                                       state);
}

fmi3Status fmi3EnterEventMode(fmi3Instance instance) {
  return (fmi3Status)enter_event_mode(instance, __func__);
}

fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance instance) {
  return (fmi3Status)leave_event_mode(instance, __func__, CONTINUOUS_MODE);
}

fmi3Status fmi3CompletedIntegratorStep(fmi3Instance instance, fmi3Boolean is_final,
                                       fmi3Boolean* needs_event, fmi3Boolean* has_terminated) {
  (void)is_final;
  bool event = false;
  bool end = false;
  const Status status = complete_step(instance, __func__, &event, &end);
  *needs_event = event;
  *has_terminated = end;
  return (fmi3Status)status;
}

fmi3Status fmi3SetTime(fmi3Instance instance, fmi3Float64 time) {
  return (fmi3Status)set_time(instance, __func__, time);
}

fmi3Status fmi3SetContinuousStates(fmi3Instance instance, const fmi3Float64 values[],
                                   size_t count) {
  return (fmi3Status)set_states(instance, __func__, values, count);
}

fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance instance, fmi3Float64 values[],
                                             size_t count) {
  return (fmi3Status)get_vector(instance, __func__, (Range){CELL_RATES, STATE_COUNT},
                                BY_DERIVATIVES, values, count);
}

fmi3Status fmi3GetEventIndicators(fmi3Instance instance, fmi3Float64 values[], size_t count) {
  return (fmi3Status)get_vector(instance, __func__, (Range){CELL_GUARDS, GUARD_COUNT}, BY_GUARDS,
                                values, count);
}

fmi3Status fmi3GetContinuousStates(fmi3Instance instance, fmi3Float64 values[], size_t count) {
  return (fmi3Status)get_vector(instance, __func__, (Range){CELL_STATES, STATE_COUNT}, STORED,
                                values, count);
}

fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance instance, fmi3Float64 values[],
                                             size_t count) {
  return (fmi3Status)get_nominals(instance, __func__, values, count);
}

fmi3Status fmi3UpdateDiscreteStates(fmi3Instance instance, fmi3Boolean* needs_another,
                                    fmi3Boolean* has_terminated, fmi3Boolean* have_nominals_changed,
                                    fmi3Boolean* have_states_jumped, fmi3Boolean* has_next_event,
                                    fmi3Float64* next_event_time) {
  Update update = {0};
  const Status status = update_discrete_states(instance, __func__, &update);
  *needs_another = update.needs_another;
  *has_terminated = update.has_terminated;
  *have_nominals_changed = fmi3False;
  *have_states_jumped = update.have_states_jumped;
  *has_next_event = update.has_next_event;
  *next_event_time = update.next_event;
  return (fmi3Status)status;
}

fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance instance, size_t* count) {
  (void)instance;
  *count = GUARD_COUNT;
  return fmi3OK;
}

fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance instance, size_t* count) {
  (void)instance;
  *count = STATE_COUNT;
  return fmi3OK;
}

fmi3Status fmi3EnterStepMode(fmi3Instance instance) {
  return (fmi3Status)leave_event_mode(instance, __func__, STEP_MODE);
}

fmi3Status fmi3DoStep(fmi3Instance instance, fmi3Float64 time, fmi3Float64 length,
                      fmi3Boolean is_final, fmi3Boolean* needs_event, fmi3Boolean* has_terminated,
                      fmi3Boolean* is_early, fmi3Float64* reached) {
  (void)is_final;
  Outcome outcome = {.reached = time};
  const Status status = do_step(instance, __func__, time, length, &outcome);
  *needs_event = outcome.needs_event;
  *has_terminated = outcome.has_terminated;
  *is_early = outcome.is_early;
  *reached = outcome.reached;
  return (fmi3Status)status;
}
