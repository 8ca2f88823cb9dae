/* Finds the first tick at which a guard is negative. */

/* Puts the model at a tick of the present step, with its guards. Returns false if it has none. */
typedef bool (*Probe)(Model* model, void* solver, int64_t tick);

typedef struct {
  int64_t tick;
  bool is_valid;
  double guards[GUARD_COUNT + 1];
} Sighting;

static bool is_clear(const Sighting* sighting) {
  return sighting->is_valid && !any_negative(sighting->guards);
}

static void sight(Model* model, Probe probe, void* solver, int64_t tick, Sighting* sighting) {
  sighting->tick = tick;
  sighting->is_valid = probe(model, solver, tick);
  copy_reals(sighting->guards, reals_at(model, CELL_GUARDS), GUARD_COUNT);
}

/* The share of the bracket at which the first straight line through a guard meets zero. The
   weight on the late end keeps one end from standing still (the Illinois rule). */
static double estimate_zero(const Sighting* early, const Sighting* late, double weight) {
  double earliest = 1;
  for (int i = 0; i < GUARD_COUNT; ++i) {
    if (!(late->guards[i] < 0)) continue;
    const double share = early->guards[i] / (early->guards[i] - weight * late->guards[i]);
    earliest = min_real(earliest, isfinite(share) ? max_real(share, 0) : 0.5);
  }
  return earliest;
}

/* `early` is clear and `late` is not. Afterwards they are one tick apart, and the model is at
   `late`. Returns false if it cannot be evaluated there. */
static bool locate_crossing(Model* model, Probe probe, void* solver, Sighting* early,
                            Sighting* late) {
  const int trusted_estimates = 10;
  double weight = 1;
  bool has_moved_late = true;
  for (int count = 0; late->tick - early->tick > 1; ++count) {
    const int64_t width = late->tick - early->tick;
    int64_t offset = width / 2;
    if (late->is_valid && (count < trusted_estimates || count % 2 == 0)) {
      offset = (int64_t)((double)width * estimate_zero(early, late, weight)) + !has_moved_late;
    }
    Sighting middle;
    sight(model, probe, solver, early->tick + max_integer(1, min_integer(offset, width - 1)),
          &middle);
    const bool moves_late = !is_clear(&middle);
    weight = count == 0 || moves_late != has_moved_late ? 1 : weight * (moves_late ? 2 : 0.5);
    has_moved_late = moves_late;
    *(moves_late ? late : early) = middle;
  }
  return probe(model, solver, late->tick);
}
