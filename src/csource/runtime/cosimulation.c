/* Advances a model by error-controlled steps, and watches its guards within them. */

/* A run has at least this many steps. It is no round number, lest the steps be a multiple of a
   source's period and see it as constant. */
#define FEWEST_STEPS 509.3
/* So many steps and events must cover a ten-thousandth of the run. */
#define STEPS_IN_A_STALL 200000

/* How far apart the guards are looked at: so near that each is almost straight in between. */
typedef struct {
  double spacing;
  double next;
  int64_t restarted;
  bool has_previous;
  Sighting previous;
  double bends[GUARD_COUNT + 1];
  double peaks[GUARD_COUNT + 1];
} Watch;

typedef struct {
  int64_t start;
  double span; /* Of the run in ticks, as far as it is known. */
  bool has_crossed;
  int steps;
  int64_t stall_tick;
  Watch watch;
  Radau radau;
} Solver;

static double longest_step(const Model* model, const Solver* solver) {
  const double own =
      model->cells[CELL_LONGEST_STEP].real * model->cells[CELL_TICKS_PER_SECOND].real;
  return max_real(1, min_real(own, solver->span / FEWEST_STEPS));
}

static double shortest_spacing(const Solver* solver) { return max_real(1, solver->span * 1e-6); }

/* After an instant. */
static void restart_solver(const Model* model, Solver* solver) {
  Watch* watch = &solver->watch;
  const double gap = (double)(tick_of(model) - watch->restarted);
  /* A lone event may start a fast source; among dense events, starting afresh costs too much. */
  if (watch->spacing == 0 || gap > longest_step(model, solver) / 4) {
    watch->spacing = shortest_spacing(solver);
  }
  /* A guard that has just crossed is next to zero, and may dip below it and return at any speed. */
  watch->next = solver->has_crossed ? min_real(shortest_spacing(solver), max_real(gap / 32, 16))
                                    : watch->spacing;
  watch->restarted = tick_of(model);
  watch->has_previous = false;
  fill_reals(watch->bends, 0, GUARD_COUNT);
  solver->has_crossed = false;
  restart_radau(&solver->radau);
}

/* Fits a parabola to each guard and sets the spacing. Returns the ticks after `early` at which one
   may dip through zero, or zero. */
static int64_t review_guards(const Model* model, Solver* solver, const Sighting* early,
                             const Sighting* late) {
  Watch* watch = &solver->watch;
  if (!watch->has_previous) return 0;
  const double before = (double)(early->tick - watch->previous.tick);
  const double width = (double)(late->tick - early->tick);
  const double longest = min_real(longest_step(model, solver), 1.9 * watch->spacing);
  double square = longest * longest;
  double dip = width;
  for (int i = 0; i < GUARD_COUNT; ++i) {
    const double a = early->guards[i];
    const double b = late->guards[i];
    const double slope = (b - a) / width;
    const double curvature = (slope - (a - watch->previous.guards[i]) / before) / (before + width);
    if (!isfinite(curvature)) continue;
    watch->peaks[i] = max_real(max_real(watch->peaks[i], b), 0.01);
    const double noise = 1e-7 * watch->peaks[i];
    /* A sine is straight at its inflection, so a curvature counts for some samples more. */
    watch->bends[i] = max_real(fabs(curvature), 0.7 * watch->bends[i]);
    if (watch->bends[i] * square > 0.2 * b + noise) square = (0.2 * b + noise) / watch->bends[i];
    if (curvature * width <= fabs(slope)) continue;
    const double vertex = (width - slope / curvature) / 2;
    if (a - curvature * vertex * vertex < min_real(a, b) / 2 - noise) dip = min_real(dip, vertex);
  }
  watch->spacing = max_real(shortest_spacing(solver), sqrt(square));
  return dip >= 1 && dip < width ? (int64_t)dip : 0;
}

static bool probe_step(Model* model, void* radau, int64_t tick) {
  move_within_step(model, (const Radau*)radau, tick);
  return refresh(model, BY_GUARDS);
}

/* Goes through the last step, up to its end or the first crossing. */
static bool scan_step(Model* model, Solver* solver, Sighting* early) {
  Radau* radau = &solver->radau;
  Watch* watch = &solver->watch;
  while (early->tick < radau->end_tick) {
    const int64_t room = radau->end_tick - early->tick;
    Sighting late;
    sight(model, probe_step, radau, early->tick + ticks_for_step(watch->next, room), &late);
    for (int looks = 0; looks < 4 && is_clear(&late); ++looks) {
      const int64_t dip = review_guards(model, solver, early, &late);
      if (dip == 0) break;
      sight(model, probe_step, radau, early->tick + dip, &late);
    }
    if (!is_clear(&late)) {
      solver->has_crossed = true;
      return locate_crossing(model, probe_step, radau, early, &late);
    }
    watch->previous = *early;
    watch->has_previous = true;
    watch->next = watch->spacing;
    *early = late;
  }
  return true;
}

static bool makes_headway(Model* model, Solver* solver) {
  if (++solver->steps < STEPS_IN_A_STALL) return true;
  const double covered = (double)(tick_of(model) - solver->stall_tick);
  solver->steps = 0;
  solver->stall_tick = tick_of(model);
  return covered > 1e-4 * solver->span ||
         fail(model, "steps or events have become too dense to ever finish", "", "");
}

static bool is_event_due(const Model* model, const Solver* solver) {
  return solver->has_crossed || tick_of(model) >= next_event(model) || model->has_terminated;
}

/* Up to `target`, or to an event that is due before it. */
static bool advance(Model* model, Solver* solver, RadauWork* work, int64_t target) {
  solver->span = max_real(solver->span, (double)target - (double)solver->start);
  while (tick_of(model) < target && !is_event_due(model, solver)) {
    Sighting early = {.tick = tick_of(model), .is_valid = true};
    if (GUARD_COUNT > 0 && !refresh(model, BY_GUARDS)) return false;
    copy_reals(early.guards, reals_at(model, CELL_GUARDS), GUARD_COUNT);
    const int64_t room = min_integer(target, next_event(model)) - early.tick;
    const int64_t limit = early.tick + ticks_for_step(longest_step(model, solver), room);
    solver->radau.start_tick = early.tick;
    solver->radau.end_tick = limit;
    if (STATE_COUNT > 0 && !take_radau_step(model, &solver->radau, work, limit)) return false;
    if (GUARD_COUNT == 0) move_within_step(model, &solver->radau, solver->radau.end_tick);
    if (GUARD_COUNT > 0 && !scan_step(model, solver, &early)) return false;
    if (!solver->has_crossed && !accept_point(model)) return false;
    if (!makes_headway(model, solver)) return false;
  }
  return true;
}
