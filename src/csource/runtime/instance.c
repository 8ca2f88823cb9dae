/* An instance of the FMU: all that FMI 2.0 and 3.0 have in common. */
#include <stdio.h>
#include <stdlib.h>

/* In the order of both standards. */
typedef enum { STATUS_OK, STATUS_WARNING, STATUS_DISCARD, STATUS_ERROR } Status;

typedef enum {
  INSTANTIATED = 1,
  INITIALISATION_MODE = 2,
  EVENT_MODE = 4,
  CONTINUOUS_MODE = 8,
  STEP_MODE = 16,
  TERMINATED = 32,
  FAILED = 64,
  RUNNING = EVENT_MODE | CONTINUOUS_MODE | STEP_MODE,
  ANY_MODE = 127
} Mode;

/* What the importer can save. The model's texts come last, so that only those in use are copied. */
typedef struct {
  Mode mode;
  bool wants_event;
  Solver solver;
  Model model;
} State;

typedef struct Instance {
  char* name;
  char* resource_paths[RESOURCE_COUNT + 1];
  bool is_cosimulation;
  bool uses_event_mode;
  bool may_return_early;
  bool is_logging;
  void (*logger)(void); /* The importer's, of its version's type. */
  void* environment;
  RadauWork work;
  State state;
} Instance;

/* Calls the importer's logger; each version has its own. */
static void send_log(const Instance* instance, Status status, const char* category,
                     const char* text);

static void write_log(const Instance* instance, Status status, const char* text) {
  static const char* const categories[] = {"logAll", "logStatusWarning", "logStatusDiscard",
                                           "logStatusError"};
  if (instance->logger != NULL && (status != STATUS_OK || instance->is_logging)) {
    send_log(instance, status, categories[status], text);
  }
}

static void log_report(void* instance, bool is_warning, const char* text) {
  write_log((const Instance*)instance, is_warning ? STATUS_WARNING : STATUS_OK, text);
}

/* A wrong call leaves the instance as it was. */
static Status refuse(const Instance* instance, const char* function, const char* why) {
  if (instance == NULL) return STATUS_ERROR;
  char text[sizeof instance->state.model.message + 80];
  snprintf(text, sizeof text, "%s: %s", function, why);
  write_log(instance, STATUS_ERROR, text);
  return STATUS_ERROR;
}

static bool is_in(const Instance* instance, int modes, const char* function) {
  if (instance != NULL && ((int)instance->state.mode & modes) != 0) return true;
  refuse(instance, function, "this call is not allowed in the present mode");
  return false;
}

static Status log_failure(Instance* instance, Status status) {
  Model* model = &instance->state.model;
  char text[sizeof model->message + 80];
  snprintf(text, sizeof text, "at %.15g s: %s", model->cells[CELL_TIME].real, model->message);
  write_log(instance, status, text);
  if (status != STATUS_ERROR) return status;
  instance->state.mode = FAILED;
  model->phase = BROKEN;
  return status;
}

static Status checked(Instance* instance, bool has_succeeded) {
  return has_succeeded ? STATUS_OK : log_failure(instance, STATUS_ERROR);
}

static void attach_model(Instance* instance) {
  Model* model = &instance->state.model;
  model->report = log_report;
  model->context = instance;
  model->resource_paths = (const char* const*)instance->resource_paths;
  instance->work.factorised_length = 0;
}

/* A tick is a picosecond, unless the run is too long or too short for that. */
static Status set_experiment(Instance* instance, double tolerance, double start, double stop) {
  Model* model = &instance->state.model;
  if (!(stop > start && stop < 1e30)) stop = start + (DEFAULT_STOP - DEFAULT_START);
  if (!(fabs(start) < 1e30) || !(tolerance < 1)) {
    return refuse(instance, "the experiment", "its start time or tolerance is out of range");
  }
  const double extent = max_real(fabs(start), fabs(stop));
  double rate = 1e12;
  while (extent * rate > 1e15) rate /= 10;
  while (extent > 0 && rate < 1e22 && extent * rate < 0.999e6) rate *= 10;
  model->cells[CELL_TICKS_PER_SECOND].real = rate;
  model->cells[CELL_TOLERANCE].real = tolerance > 0 ? tolerance : DEFAULT_TOLERANCE;
  model->phase = UNPREPARED;
  set_tick(model, ticks_of(model, start));
  Solver* solver = &instance->state.solver;
  solver->start = solver->stall_tick = solver->watch.restarted = tick_of(model);
  solver->span = (stop - start) * rate;
  return STATUS_OK;
}

static Status reset_instance(Instance* instance) {
  if (instance == NULL) return STATUS_ERROR;
  destroy_objects(&instance->state.model);
  memset(&instance->state, 0, offsetof(State, model));
  reset_model(&instance->state.model);
  attach_model(instance);
  instance->state.mode = INSTANTIATED;
  return set_experiment(instance, 0, DEFAULT_START, DEFAULT_STOP);
}

static void free_instance(Instance* instance) {
  if (instance == NULL) return;
  destroy_objects(&instance->state.model);
  for (int i = 0; i < RESOURCE_COUNT; ++i) free(instance->resource_paths[i]);
  free(instance->name);
  free(instance);
}

static char* joined(const char* first, const char* second, const char* third) {
  char* text = (char*)malloc(strlen(first) + strlen(second) + strlen(third) + 1);
  return text == NULL ? NULL : strcat(strcat(strcpy(text, first), second), third);
}

/* `resources` is the path of the FMU's folder of that name, or null. */
static Instance* make_instance(const char* name, const char* token, const char* resources,
                               void (*logger)(void), void* environment, bool is_logging) {
  Instance* instance = (Instance*)calloc(1, sizeof(Instance));
  if (instance == NULL) return NULL;
  instance->name = joined(name != NULL ? name : "", "", "");
  instance->logger = logger;
  instance->environment = environment;
  instance->is_logging = is_logging;
  const char* trouble = instance->name == NULL ? "there is not enough memory" : NULL;
  for (int i = 0; i < RESOURCE_COUNT; ++i) {
    if (resources != NULL) instance->resource_paths[i] = joined(resources, "/", resource_names[i]);
    if (instance->resource_paths[i] == NULL) trouble = "the FMU needs its folder of resources";
  }
  if (token == NULL || strcmp(token, TOKEN) != 0) {
    trouble = "the model description is not that of this binary";
  }
  if (trouble != NULL) {
    refuse(instance, "instantiation", trouble);
    free_instance(instance);
    return NULL;
  }
  reset_instance(instance);
  return instance;
}

static Status set_logging(Instance* instance, bool is_logging) {
  if (instance == NULL) return STATUS_ERROR;
  instance->is_logging = is_logging;
  return STATUS_OK;
}

static bool settle_and_restart(State* state) {
  if (!settle_instant(&state->model)) return false;
  restart_solver(&state->model, &state->solver);
  return true;
}

static Status exit_initialisation(Instance* instance, const char* function) {
  if (!is_in(instance, INITIALISATION_MODE, function)) return STATUS_ERROR;
  State* state = &instance->state;
  const bool is_stepped = instance->is_cosimulation && !instance->uses_event_mode;
  state->mode = is_stepped ? STEP_MODE : EVENT_MODE;
  if (!initialise(&state->model)) return checked(instance, false);
  state->model.has_new_inputs = false;
  return checked(instance, is_stepped ? settle_and_restart(state) : enter_instant(&state->model));
}

/* In Model Exchange the importer keeps the time. It stays as given for a state event, which
   rounding might undo, and is taken to be that of a scheduled event if only rounding parts them. */
static void adopt_time(Instance* instance) {
  Model* model = &instance->state.model;
  if (instance->state.mode != CONTINUOUS_MODE) return;
  const int64_t tick = ticks_of(model, model->cells[CELL_TIME].real);
  model->cells[CELL_TICK].integer = tick;
  if (fabs((double)next_event(model) - (double)tick) <= 1e-12 * fabs((double)tick)) {
    model->cells[CELL_TICK].integer = next_event(model);
    model->cells[CELL_TIME].real =
        max_real(model->cells[CELL_TIME].real, seconds_of(model, next_event(model)));
    model->fresh = 0;
  }
}

static Status terminate_instance(Instance* instance, const char* function) {
  if (!is_in(instance, RUNNING, function)) return STATUS_ERROR;
  adopt_time(instance);
  instance->state.mode = TERMINATED;
  return checked(instance, end_run(&instance->state.model));
}

static Status enter_event_mode(Instance* instance, const char* function) {
  if (!is_in(instance, RUNNING, function)) return STATUS_ERROR;
  State* state = &instance->state;
  adopt_time(instance);
  state->mode = EVENT_MODE;
  state->wants_event = false;
  if (state->model.phase != IN_INSTANT) state->model.has_new_inputs = false;
  return checked(instance, enter_instant(&state->model));
}

typedef struct {
  bool needs_another;
  bool has_terminated;
  bool have_states_jumped;
  bool has_next_event;
  double next_event;
} Update;

static Status update_discrete_states(Instance* instance, const char* function, Update* update) {
  if (!is_in(instance, EVENT_MODE, function)) return STATUS_ERROR;
  Model* model = &instance->state.model;
  if (!take_microstep(model)) return checked(instance, false);
  *update = (Update){!is_settled(model), is_settled(model) && model->has_terminated,
                     model->have_states_jumped, next_event(model) != NEVER,
                     seconds_of(model, next_event(model))};
  return STATUS_OK;
}

/* What the importer has left unsettled is settled here. */
static Status leave_event_mode(Instance* instance, const char* function, Mode mode) {
  if (!is_in(instance, EVENT_MODE, function)) return STATUS_ERROR;
  if (instance->is_cosimulation != (mode == STEP_MODE)) {
    return refuse(instance, function, "this call belongs to the other interface");
  }
  State* state = &instance->state;
  Model* model = &state->model;
  state->mode = mode;
  const bool is_open = !is_settled(model) || model->has_reacted || model->has_new_inputs;
  if (!(is_open ? settle_instant(model) : leave_instant(model))) return checked(instance, false);
  restart_solver(model, &state->solver);
  return STATUS_OK;
}

static const Variable* look_up(Instance* instance, const char* function, size_t reference,
                               Type type) {
  if (reference < VARIABLE_COUNT && variables[reference].type == type) return &variables[reference];
  char text[80];
  snprintf(text, sizeof text, "no variable of this type has the value reference %lu",
           (unsigned long)reference);
  refuse(instance, function, text);
  return NULL;
}

/* Between events an importer's solver may try again elsewhere. */
static Status evaluation_failed(Instance* instance) {
  return log_failure(instance,
                     instance->state.mode == CONTINUOUS_MODE ? STATUS_DISCARD : STATUS_ERROR);
}

static Status get_value(Instance* instance, const char* function, size_t reference, Type type,
                        Cell* value) {
  if (instance == NULL) return STATUS_ERROR;
  const Variable* variable = look_up(instance, function, reference, type);
  if (variable == NULL) return STATUS_ERROR;
  if (!get_variable(&instance->state.model, variable, instance->state.mode == STEP_MODE, value)) {
    return evaluation_failed(instance);
  }
  if (type != INTEGER || value->integer == (int32_t)value->integer) return STATUS_OK;
  return refuse(instance, name_of(variable), "its value does not fit 32 bits");
}

/* Everything is evaluated before the first text is handed out, since that may move texts. */
static Status get_texts(Instance* instance, const char* function, const unsigned* references,
                        size_t count, const char** texts) {
  for (int pass = 0; pass < 2; ++pass) {
    for (size_t i = 0; i < count; ++i) {
      Cell value;
      const Status status = get_value(instance, function, references[i], STRING, &value);
      if (status != STATUS_OK) return status;
      texts[i] = text_of(&instance->state.model, value.integer);
    }
  }
  return STATUS_OK;
}

/* A string comes as `text`, any other type as `value`. */
static Status set_value(Instance* instance, const char* function, size_t reference, Type type,
                        Cell value, const char* text) {
  if (!is_in(instance, INSTANTIATED | INITIALISATION_MODE | RUNNING, function)) return STATUS_ERROR;
  const Variable* variable = look_up(instance, function, reference, type);
  if (variable == NULL) return STATUS_ERROR;
  State* state = &instance->state;
  Model* model = &state->model;
  const bool keeps_time = state->mode == STEP_MODE;
  const Cell before = model->cells[variable->setting];
  if (!(type == STRING ? set_text_variable(model, variable, text, keeps_time)
                       : set_variable(model, variable, value, keeps_time))) {
    return refuse(instance, function, model->message);
  }
  if (before.integer == model->cells[variable->setting].integer) return STATUS_OK;
  state->solver.watch.has_previous = false;
  if (variable->access == DISCRETE_INPUT && state->mode == CONTINUOUS_MODE)
    state->wants_event = true;
  return STATUS_OK;
}

static Status set_time(Instance* instance, const char* function, double time) {
  if (!is_in(instance, EVENT_MODE | CONTINUOUS_MODE, function)) return STATUS_ERROR;
  Model* model = &instance->state.model;
  if (!(fabs(time) * model->cells[CELL_TICKS_PER_SECOND].real < LAST_TICK)) {
    return refuse(instance, function, "the time is out of range; give the experiment a stop time");
  }
  if (model->cells[CELL_TIME].real != time) model->fresh = 0;
  model->cells[CELL_TIME].real = time;
  return STATUS_OK;
}

static Status set_states(Instance* instance, const char* function, const double* states,
                         size_t count) {
  if (!is_in(instance, EVENT_MODE | CONTINUOUS_MODE, function)) return STATUS_ERROR;
  if (count != STATE_COUNT) return refuse(instance, function, "the number of values is wrong");
  copy_reals(reals_at(&instance->state.model, CELL_STATES), states, STATE_COUNT);
  instance->state.model.fresh = 0;
  return STATUS_OK;
}

static Status get_vector(Instance* instance, const char* function, Range range, unsigned source,
                         double* values, size_t count) {
  if (!is_in(instance, ANY_MODE, function)) return STATUS_ERROR;
  if (count != (size_t)range.length)
    return refuse(instance, function, "the number of values is wrong");
  Model* model = &instance->state.model;
  if (model->phase != BROKEN && !(catch_up(model, false) && refresh(model, source))) {
    return evaluation_failed(instance);
  }
  copy_reals(values, reals_at(model, range.first), range.length);
  if (source != BY_DERIVATIVES || all_finite(values, range.length)) return STATUS_OK;
  explain_not_finite(model);
  return evaluation_failed(instance);
}

static Status get_nominals(Instance* instance, const char* function, double* values, size_t count) {
  const Status status =
      get_vector(instance, function, (Range){CELL_NOMINAL, STATE_COUNT}, STORED, values, count);
  for (size_t i = 0; status == STATUS_OK && i < count; ++i) {
    values[i] = isnormal(values[i]) ? fabs(values[i]) : 1;
  }
  return status;
}

static Status complete_step(Instance* instance, const char* function, bool* needs_event,
                            bool* has_terminated) {
  if (!is_in(instance, CONTINUOUS_MODE, function)) return STATUS_ERROR;
  Model* model = &instance->state.model;
  if (!refresh(model, BY_GUARDS)) return checked(instance, false);
  const bool has_crossed = any_negative(reals_at(model, CELL_GUARDS));
  if (!has_crossed && !accept_point(model)) return checked(instance, false);
  *needs_event = has_crossed || instance->state.wants_event;
  *has_terminated = model->has_terminated;
  return STATUS_OK;
}

typedef struct {
  bool needs_event;
  bool has_terminated;
  bool is_early;
  double reached;
} Outcome;

/* Events are left to an importer that uses Event Mode, wherever it can be told of them. */
static bool step_to(Instance* instance, int64_t target, double slack, Outcome* outcome) {
  State* state = &instance->state;
  Model* model = &state->model;
  if (!notice_inputs(model)) return false;
  if (model->phase == IN_INSTANT ||
      (is_event_due(model, &state->solver) && !model->has_terminated)) {
    if (!settle_and_restart(state)) return false;
  }
  while (!model->has_terminated && tick_of(model) < target && !outcome->is_early) {
    /* A sum of step sizes is seldom exact, but is meant to meet the samples. */
    if (fabs((double)next_event(model) - (double)target) <= slack) target = next_event(model);
    if (!advance(model, &state->solver, &instance->work, target)) return false;
    if (!is_event_due(model, &state->solver) || model->has_terminated) break;
    outcome->is_early = instance->may_return_early && tick_of(model) < target;
    outcome->needs_event =
        instance->uses_event_mode && (outcome->is_early || tick_of(model) == target);
    if (!outcome->needs_event && !settle_and_restart(state)) return false;
  }
  outcome->has_terminated = model->has_terminated;
  if (tick_of(model) >= target) return true;
  outcome->reached = model->cells[CELL_TIME].real;
  outcome->is_early = instance->may_return_early;
  return true;
}

static Status do_step(Instance* instance, const char* function, double time, double length,
                      Outcome* outcome) {
  if (!is_in(instance, STEP_MODE, function)) return STATUS_ERROR;
  Model* model = &instance->state.model;
  const double rate = model->cells[CELL_TICKS_PER_SECOND].real;
  if (!(length >= 0 && fabs(time + length) * rate < LAST_TICK)) {
    return refuse(instance, function, "the step is negative, or ends out of range");
  }
  if (fabs(time - model->cells[CELL_TIME].real) > 0.01 * length + 1e-6 * fabs(time) + 2 / rate) {
    return refuse(instance, function, "the step does not start where the last one ended");
  }
  *outcome = (Outcome){.reached = time + length};
  const double slack = min_real(1e-3 * length, 1e-10 * fabs(time + length)) * rate;
  return checked(instance, step_to(instance, ticks_of(model, time + length), slack, outcome));
}
