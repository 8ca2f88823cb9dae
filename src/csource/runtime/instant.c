/* The life of a model: initialisation, instants at which events happen, and its variables.
   Time is a count of ticks, so that events which are meant to coincide do. */

typedef enum {
  UNPREPARED,    /* Parameters have changed. */
  UNINITIALISED, /* Only inputs have. */
  INITIALISED,
  IN_INSTANT,
  BETWEEN_INSTANTS,
  ENDED,
  BROKEN
} Phase;

#define MOST_MICROSTEPS 2000
#define NEVER INT64_MAX
#define LAST_TICK 9e18

static int64_t tick_of(const Model* model) { return model->cells[CELL_TICK].integer; }

static double seconds_of(const Model* model, int64_t ticks) {
  return (double)ticks / model->cells[CELL_TICKS_PER_SECOND].real;
}

static int64_t ticks_of(const Model* model, double seconds) {
  return to_integer(seconds * model->cells[CELL_TICKS_PER_SECOND].real);
}

static void set_tick(Model* model, int64_t tick) {
  model->cells[CELL_TICK].integer = tick;
  model->cells[CELL_TIME].real = seconds_of(model, tick);
  model->fresh = 0;
}

static int64_t next_event(const Model* model) { return model->cells[CELL_NEXT_TICK].integer; }

static void reset_model(Model* model) {
  memset(model, 0, sizeof *model);
  for (const InitialValue* initial = initial_values; initial->cell >= 0; ++initial) {
    model->cells[initial->cell] = initial->value;
  }
}

static bool perform(Model* model, Routine routine) {
  if (model->text_used > TEXT_ROOM / 4) collect_texts(model);
  model->has_overrun = false;
  model->depth = 0;
  const bool has_finished = routine(model);
  if (!has_finished) model->is_text_full = false;
  return has_finished && has_text_room(model);
}

static void exchange_guesses(Model* model, bool puts_back) {
  double* kept = model->numbers;
  for (const Range* range = nonlinear_unknowns; range->length > 0; kept += (range++)->length) {
    double* guesses = reals_at(model, range->first);
    copy_reals(puts_back ? guesses : kept, puts_back ? kept : guesses, range->length);
  }
}

/* A failed evaluation may have strayed far, and the next solve should not start from there. Nor
   should results depend on what was looked at, so only some routines move the guesses. */
static bool evaluate(Model* model, Routine routine, bool moves_guesses) {
  exchange_guesses(model, false);
  const bool has_finished = perform(model, routine);
  if (!has_finished || !moves_guesses) exchange_guesses(model, true);
  return has_finished;
}

/* Names the first equation that has no finite value, and returns false. */
static inline bool explain_not_finite(Model* model) {
  return evaluate(model, run_diagnose, false) && fail(model, "a value is not finite", "", "");
}

/* Brings the cells of this source up to date with time, states and inputs. */
static bool refresh(Model* model, unsigned source) {
  if ((model->fresh & source) == source) return true;
  const Routine routine = source == BY_DERIVATIVES ? run_derivatives
                          : source == BY_GUARDS    ? run_guards
                          : source == BY_OUTPUTS   ? run_outputs
                                                   : run_observe;
  if (!evaluate(model, routine, source <= BY_GUARDS)) return false;
  model->fresh |= source;
  return true;
}

static bool any_negative(const double* guards) {
  for (int i = 0; i < GUARD_COUNT; ++i) {
    if (guards[i] < 0) return true;
  }
  return false;
}

static bool destroy_objects(Model* model) {
  if (!model->has_objects) return true;
  model->has_objects = false;
  return perform(model, run_finish);
}

/* Does whatever the changes since the last call have made necessary. */
static bool initialise(Model* model) {
  if (model->phase == UNPREPARED) {
    memset(model->indices, 0, sizeof model->indices);
    if (!destroy_objects(model) || !perform(model, run_parameters)) return false;
    model->has_objects = true;
    model->phase = UNINITIALISED;
  }
  if (model->phase != UNINITIALISED) return true;
  model->fresh = 0;
  memset(model->indices, 0, sizeof model->indices);
  if (!perform(model, run_initialise) || !perform(model, run_prepare)) return false;
  memset(model->indices, 0, sizeof model->indices);
  model->phase = INITIALISED;
  return true;
}

/* Notes the left limits at the present tick, unless an instant is open. */
static bool enter_instant(Model* model) {
  if (model->phase == IN_INSTANT) return true;
  if (WATCHED_GUARD_COUNT > 0 && model->phase == BETWEEN_INSTANTS && refresh(model, BY_GUARDS)) {
    note_crossings(model);
  }
  model->phase = IN_INSTANT;
  model->have_states_jumped = false;
  model->microsteps = 0;
  model->has_reacted = false;
  return perform(model, run_enter);
}

/* Computes this microstep's discrete values; until they are committed, that can be done anew. */
static bool react(Model* model) {
  if (model->has_reacted && !model->has_new_inputs) return true;
  model->has_new_inputs = false;
  model->fresh = 0;
  model->has_reacted = perform(model, run_react);
  return model->has_reacted;
}

static bool is_settled(const Model* model) { return model->cells[CELL_UNSETTLED].integer == 0; }

static const char* name_of_unsettled(const Model* model) {
  for (int i = 0; i < VARIABLE_COUNT; ++i) {
    if (variables[i].signal == model->cells[CELL_UNSETTLED].integer) return variable_names[i];
  }
  return "the discrete state";
}

static bool take_microstep(Model* model) {
  if (!react(model)) return false;
  model->has_reacted = false;
  model->fresh = 0;
  const uint64_t before = hash_of_states(model);
  if (!perform(model, run_commit)) return false;
  if (hash_of_states(model) != before) model->have_states_jumped = true;
  if (is_settled(model) || ++model->microsteps < MOST_MICROSTEPS) return true;
  return fail(model, "events follow each other without end, and keep changing ",
              name_of_unsettled(model), "");
}

/* Checks assertions and notes the history of delays, at a point that will not be taken back. */
static bool accept_point(Model* model) {
  if (WATCHED_GUARD_COUNT > 0 && !(refresh(model, BY_GUARDS) && check_rebounds(model)))
    return false;
  return evaluate(model, run_accept, false);
}

static bool leave_instant(Model* model) {
  model->phase = BETWEEN_INSTANTS;
  if (WATCHED_GUARD_COUNT > 0 && !refresh(model, BY_GUARDS)) return false;
  note_impacts(model);
  return accept_point(model);
}

static bool settle_instant(Model* model) {
  if (!enter_instant(model)) return false;
  do {
    if (!take_microstep(model)) return false;
  } while (!is_settled(model));
  return leave_instant(model);
}

static bool end_run(Model* model) {
  if (model->phase == IN_INSTANT && !settle_instant(model)) return false;
  model->cells[CELL_TERMINAL].integer = 1;
  if (!settle_instant(model)) return false;
  model->phase = ENDED;
  return true;
}

/* For a model that keeps its own time: inputs that jump across a guard open an instant. */
static bool notice_inputs(Model* model) {
  if (model->phase != BETWEEN_INSTANTS || !model->has_new_inputs) return true;
  if (GUARD_COUNT > 0 && !refresh(model, BY_GUARDS)) return false;
  if (any_negative(reals_at(model, CELL_GUARDS))) return enter_instant(model);
  model->has_new_inputs = false;
  return true;
}

static const char* name_of(const Variable* variable) {
  return variable_names[variable - variables];
}

/* `value` is a text's number for a string. A discrete input that changes opens an instant if
   `keeps_time` is set; otherwise the importer does that. */
static bool set_variable(Model* model, const Variable* variable, Cell value, bool keeps_time) {
  if (variable->access == READ_ONLY) {
    return fail(model, name_of(variable), " is computed by the model, and cannot be set", "");
  }
  Cell* cell = &model->cells[variable->setting];
  if (variable->type == STRING ? compare_text(model, cell->integer, value.integer) == 0
                               : cell->integer == value.integer) {
    return true;
  }
  if (variable->access == BEFORE_START) {
    if (model->phase > INITIALISED) {
      return fail(model, name_of(variable), " can be set only before the run starts", "");
    }
    model->phase = UNPREPARED;
  }
  if (model->phase == INITIALISED) model->phase = UNINITIALISED;
  if (variable->access == DISCRETE_INPUT && keeps_time && model->phase == BETWEEN_INSTANTS) {
    /* The spare cell holds a text through the collection that entering may make. */
    Cell* spare = variable->type == STRING ? &model->cells[CELL_SPARE_TEXT] : &value;
    *spare = value;
    if (!enter_instant(model)) return false;
    value = *spare;
  }
  *cell = value;
  model->has_new_inputs = true;
  model->fresh = 0;
  return true;
}

static bool set_text_variable(Model* model, const Variable* variable, const char* text,
                              bool keeps_time) {
  /* A text that came from this model must not move before it is copied. */
  const bool is_own = (uintptr_t)text - (uintptr_t)model->text < sizeof model->text;
  if (!is_own) collect_texts(model);
  const Cell value = {.integer = keep_text(model, text)};
  return has_text_room(model) && set_variable(model, variable, value, keeps_time);
}

/* Does what the present inputs ask for, as far as that can be taken back. */
static bool catch_up(Model* model, bool keeps_time) {
  if (model->phase < INITIALISED) return initialise(model);
  if (keeps_time && !notice_inputs(model)) return false;
  return model->phase != IN_INSTANT || !model->has_new_inputs || react(model);
}

static bool get_variable(Model* model, const Variable* variable, bool keeps_time, Cell* value) {
  const bool is_given = variable->access != READ_ONLY &&
                        (variable->setting == variable->cell || model->phase < INITIALISED);
  if (!is_given && model->phase != BROKEN) {
    if (!catch_up(model, keeps_time) || !refresh(model, variable->source)) return false;
  }
  *value = model->cells[is_given ? variable->setting : variable->cell];
  if (!variable->is_negated || is_given) return true;
  if (variable->type == REAL) {
    value->real = -value->real;
  } else {
    value->integer = variable->type == BOOLEAN ? !value->integer : negate(value->integer);
  }
  return true;
}
