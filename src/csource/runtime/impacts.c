/* Notices impacts that pile up, as those of a bouncing ball do. Once a rebound is too low to be
   resolved, the ball would fall through the floor with no further event. */

/* At the start of an instant, with the guards up to date. */
static void note_crossings(Model* model) {
  const double now = model->cells[CELL_TIME].real;
  for (int i = 0; i < WATCHED_GUARD_COUNT; ++i) {
    Crossings* history = &model->crossings[i];
    history->is_crossing = model->cells[CELL_GUARDS + i].real < 0;
    if (!history->is_crossing) continue;
    history->last = now;
    history->peak = max_real(history->peak, history->height);
    if (history->count++ % 2 != 0) continue;
    const double period = now - history->cycle_start;
    history->decline = history->count > 3 && history->period > 0
                           ? min_real(1, history->decline * period / history->period)
                           : 1;
    history->cycle_start = now;
    history->period = period;
    history->limit = max_real(10 * history->height, 1e-6 * history->peak);
    history->height = 0;
  }
}

/* At its end. An impact makes the states jump, and leaves its guard next to zero. */
static void note_impacts(Model* model) {
  const double flat = max_real(1e-7, model->cells[CELL_TOLERANCE].real);
  for (int i = 0; i < WATCHED_GUARD_COUNT; ++i) {
    Crossings* history = &model->crossings[i];
    if (!history->is_crossing) continue;
    history->is_crossing = false;
    history->awaits_rebound =
        model->have_states_jumped && history->decline < 0.1 &&
        model->cells[CELL_GUARDS + i].real <= flat * max_real(1, history->peak);
  }
}

/* At each accepted point. */
static bool check_rebounds(Model* model) {
  for (int i = 0; i < WATCHED_GUARD_COUNT; ++i) {
    Crossings* history = &model->crossings[i];
    const double height = model->cells[CELL_GUARDS + i].real;
    history->height = max_real(history->height, height);
    if (!history->awaits_rebound) continue;
    if (height > history->limit) {
      return fail(model, "infinitely many events of `", guard_names[i],
                  "` have piled up, and the model has no behaviour after them");
    }
    const double quiet = model->cells[CELL_TIME].real - history->last;
    history->awaits_rebound = quiet <= 50 * history->period * max_real(1, 0.01 / history->decline);
  }
  return true;
}

static uint64_t hash_of_states(const Model* model) {
  uint64_t hash = 0;
  for (int i = 0; i < STATE_COUNT; ++i) {
    hash = (hash ^ (uint64_t)model->cells[CELL_STATES + i].integer) * 0x9e3779b97f4a7c15U;
    hash ^= hash >> 29;
  }
  return hash;
}
