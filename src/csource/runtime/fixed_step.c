/* The interface of a model with fixed steps. Steps end on a grid that no event moves; an event
   splits its step. */

/* Further state events within one step wait for its end, which bounds the work of a step. */
#define MOST_LOCATED_EVENTS 32

typedef struct {
  int64_t tick;
  double states[STATE_COUNT + 1];
} Origin;

/* One step of the method from the origin, of any length. */
static bool reach(Model* model, void* solver, int64_t tick) {
  const Origin* origin = (const Origin*)solver;
  copy_reals(reals_at(model, CELL_STATES), origin->states, STATE_COUNT);
  if (tick == origin->tick) {
    set_tick(model, tick);
    return refresh(model, BY_GUARDS);
  }
  model->cells[CELL_LOOP_TICK].integer = origin->tick;
  model->cells[CELL_LOOP_STEP].integer = tick - origin->tick;
  model->cells[CELL_LOOP_COUNT].integer = 1;
  model->cells[CELL_LOOP_TRIAL].integer = 1;
  const bool has_stepped = evaluate(model, FIXED_STEP_ROUTINE, true);
  set_tick(model, tick);
  if (!has_stepped) return false;
  for (int i = 0; i < STATE_COUNT; ++i) {
    if (isfinite(model->cells[CELL_STATES + i].real)) continue;
    return fail(model, state_names[i], " is not finite; a step that is too long is unstable", "");
  }
  model->fresh = BY_GUARDS;
  return true;
}

/* Up to `end` or the first event before it, and through that event. */
static bool advance(Model* model, int64_t end, int* located_events) {
  Origin origin;
  origin.tick = tick_of(model);
  copy_reals(origin.states, reals_at(model, CELL_STATES), STATE_COUNT);
  Sighting late;
  sight(model, reach, &origin, max_integer(origin.tick + 1, min_integer(end, next_event(model))),
        &late);
  const bool has_crossed = !is_clear(&late);
  if (has_crossed && GUARD_COUNT > 0 && (*located_events)++ < MOST_LOCATED_EVENTS) {
    Sighting early;
    sight(model, reach, &origin, origin.tick, &early);
    late.is_valid = early.is_valid && locate_crossing(model, reach, &origin, &early, &late);
  }
  if (!late.is_valid || (!has_crossed && !accept_point(model))) return false;
  return (!has_crossed && tick_of(model) < next_event(model)) || settle_instant(model);
}

static PUBLIC(Status) status_after(Model* model, bool has_succeeded) {
  if (!has_succeeded) model->phase = BROKEN;
  return !has_succeeded ? PUBLIC(failed) : model->has_terminated ? PUBLIC(terminated) : PUBLIC(ok);
}

static bool is_running(Model* model) {
  if (model->phase == IN_INSTANT || model->phase == BETWEEN_INSTANTS) return true;
  return model->phase != BROKEN && fail(model, "the model is not running", "", "");
}

void PUBLIC(reset)(Model* model) { reset_model(model); }

/* A nanosecond lasts for 292 years. Finer ticks serve a step that it does not divide well. */
static double choose_ticks_per_second(double step) {
  double rate = 1e9;
  while (step * rate > 1e12) rate /= 10;
  while (step * rate < 1e9) {
    const double ticks = step * rate;
    if (ticks >= 999 && fabs(ticks - floor(ticks + 0.5)) <= 1e-12 * ticks) break;
    rate *= 10;
  }
  return rate;
}

PUBLIC(Status) PUBLIC(start)(Model* model, double time, double step) {
  if (model->phase > INITIALISED) {
    return status_after(model,
                        fail(model, "the model needs a reset before it starts again", "", ""));
  }
  if (!(step > 1e-30 && step < 1e30 && fabs(time) * choose_ticks_per_second(step) < LAST_TICK)) {
    return status_after(model, fail(model, "the step or the start time is out of range", "", ""));
  }
  model->cells[CELL_TICKS_PER_SECOND].real = choose_ticks_per_second(step);
  model->cells[CELL_STEP].integer = ticks_of(model, step);
  set_tick(model, ticks_of(model, time));
  model->phase = UNPREPARED;
  return status_after(model, initialise(model) && settle_instant(model));
}

PUBLIC(Status) PUBLIC(step)(Model* model) {
  bool is_well = is_running(model) && notice_inputs(model);
  if (is_well && model->phase == IN_INSTANT) is_well = settle_instant(model);
  if (is_well && tick_of(model) > (int64_t)LAST_TICK) {
    is_well = fail(model, "the count of ticks has run out", "", "");
  }
  const int64_t end = add(tick_of(model), model->cells[CELL_STEP].integer);
  int located_events = 0;
  while (is_well && !model->has_terminated && tick_of(model) < end) {
    is_well = advance(model, end, &located_events);
  }
  return status_after(model, is_well);
}

PUBLIC(Status) PUBLIC(finish)(Model* model) {
  const bool has_ended = is_running(model) && end_run(model) && refresh(model, BY_OBSERVE) &&
                         refresh(model, BY_OUTPUTS) && refresh(model, BY_DERIVATIVES);
  return status_after(model, destroy_objects(model) && has_ended);
}

double PUBLIC(time)(const Model* model) { return model->cells[CELL_TIME].real; }

static const Variable* look_up(Model* model, PUBLIC(Variable) number, bool is_text) {
  if (!is_within(number, VARIABLE_COUNT)) {
    fail(model, "there is no such variable", "", "");
    return NULL;
  }
  const Variable* variable = &variables[number];
  if ((variable->type == STRING) == is_text) return variable;
  fail(model, name_of(variable), is_text ? " is not a String" : " is a String", "");
  return NULL;
}

bool PUBLIC(set)(Model* model, PUBLIC(Variable) number, double value) {
  const Variable* variable = look_up(model, number, false);
  if (variable == NULL) return false;
  Cell cell = {.real = value};
  if (variable->type != REAL) {
    cell.integer = variable->type == BOOLEAN ? value != 0 : to_integer(value);
  }
  return set_variable(model, variable, cell, true);
}

bool PUBLIC(set_text)(Model* model, PUBLIC(Variable) number, const char* text) {
  const Variable* variable = look_up(model, number, true);
  return variable != NULL && set_text_variable(model, variable, text, true);
}

double PUBLIC(get)(Model* model, PUBLIC(Variable) number) {
  const Variable* variable = look_up(model, number, false);
  Cell value;
  if (variable == NULL || !get_variable(model, variable, true, &value)) return NOT_A_NUMBER;
  return variable->type == REAL ? value.real : (double)value.integer;
}

const char* PUBLIC(get_text)(Model* model, PUBLIC(Variable) number) {
  const Variable* variable = look_up(model, number, true);
  Cell value;
  if (variable == NULL || !get_variable(model, variable, true, &value)) return NULL;
  return text_of(model, value.integer);
}

PUBLIC(Variable) PUBLIC(find)(const char* name) {
  int number = 0;
  while (number < VARIABLE_COUNT && strcmp(variable_names[number], name) != 0) ++number;
  return (PUBLIC(Variable))number;
}
