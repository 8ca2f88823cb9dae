/* Newton's method, damped so that each correction is shorter than the last. */

/* Beside its factors, a loop takes size * (2 * size + 12) numbers. */
typedef struct {
  Model* model;
  const System* system;
  int size;
  Factors factors;
  double* jacobian; /* By rows. */
  double* normal_matrix;
  double* point;
  double* values;
  double* step; /* To be subtracted. */
  double* weights;
  double* trial;
  double* trial_values;
  double* trial_step;
  double* row_scales;
  double* guess;
  double* start;
  double* on_path;
  double* slope;
} Iteration;

typedef enum { MOVED, CONVERGED, STUCK } Progress;

/* Far below any integrator's tolerance, since integrators take differences of the solution. */
#define TIGHT 1e-12
/* The share of its nominal value below which an unknown's error counts absolutely. */
#define SMALL_SHARE 1e-3
/* A correction this short that brings no gain is rounding noise. */
#define NOISE_FLOOR 1e-8

static Iteration iteration_for(Model* model, const System* system) {
  const int size = system->size;
  double* room = model->numbers + system->numbers;
  Iteration loop = {.model = model, .system = system, .size = size};
  loop.factors = factors_in(size, &room, model->indices + system->indices);
  loop.jacobian = take(&room, size * size);
  loop.normal_matrix = take(&room, size * size);
  loop.point = take(&room, size);
  loop.values = take(&room, size);
  loop.step = take(&room, size);
  loop.weights = take(&room, size);
  loop.trial = take(&room, size);
  loop.trial_values = take(&room, size);
  loop.trial_step = take(&room, size);
  loop.row_scales = take(&room, size);
  loop.guess = take(&room, size);
  loop.start = take(&room, size);
  loop.on_path = take(&room, size);
  loop.slope = take(&room, size);
  return loop;
}

static double nominal_of(const Iteration* loop, int unknown) {
  const Range nominal = loop->system->nominal;
  if (unknown >= nominal.length) return 1;
  const double given = fabs(loop->model->cells[nominal.first + unknown].real);
  return isnormal(given) ? given : 1;
}

static double scale_of(const Iteration* loop, const double* point, int unknown) {
  return max_real(fabs(point[unknown]), nominal_of(loop, unknown));
}

static bool find_residuals(const Iteration* loop, const double* point, double* values) {
  copy_reals(reals_at(loop->model, loop->system->unknowns.first), point, loop->size);
  if (!attempt(loop->model, loop->system->evaluate)) return false;
  copy_reals(values, reals_at(loop->model, loop->system->values.first), loop->size);
  return all_finite(values, loop->size) && all_finite(point, loop->size);
}

static bool difference_column(const Iteration* loop, int column, double direction) {
  const double centre = loop->point[column];
  copy_reals(loop->trial, loop->point, loop->size);
  loop->trial[column] +=
      copysign(0x1p-26 * scale_of(loop, loop->point, column), centre) * direction;
  if (!find_residuals(loop, loop->trial, loop->trial_values)) return false;
  for (int i = 0; i < loop->size; ++i) {
    loop->jacobian[i * loop->size + column] =
        (loop->trial_values[i] - loop->values[i]) / (loop->trial[column] - centre);
  }
  return true;
}

/* At `point`, which was the last one evaluated. Differences stand in for a symbolic Jacobian that
   is missing or not finite. */
static bool find_jacobian(const Iteration* loop) {
  const System* system = loop->system;
  const int size = loop->size;
  if (system->fill != NULL && system->pattern != NULL && attempt(loop->model, system->fill)) {
    const double* entries = reals_at(loop->model, system->matrix.first);
    fill_reals(loop->jacobian, 0, size * size);
    for (int k = 0; k < system->matrix.length; ++k) {
      loop->jacobian[system->pattern[k].row * size + system->pattern[k].column] += entries[k];
    }
    if (all_finite(entries, system->matrix.length)) return true;
  }
  for (int column = 0; column < size; ++column) {
    if (!difference_column(loop, column, 1) && !difference_column(loop, column, -1)) return false;
  }
  return all_finite(loop->jacobian, size * size);
}

/* By how much each equation changes when all unknowns change by their scale. */
static void find_row_scales(const Iteration* loop) {
  for (int i = 0; i < loop->size; ++i) {
    double sum = 0;
    for (int j = 0; j < loop->size; ++j) {
      sum += fabs(loop->jacobian[i * loop->size + j]) * scale_of(loop, loop->point, j);
    }
    loop->row_scales[i] = isnormal(sum) ? sum : 1;
  }
}

static double length_of(const Iteration* loop, const double* step) {
  double sum = 0;
  for (int i = 0; i < loop->size; ++i) {
    sum += (step[i] * loop->weights[i]) * (step[i] * loop->weights[i]);
  }
  return sqrt(sum);
}

static bool is_negligible(const Iteration* loop, double tolerance) {
  for (int i = 0; i < loop->size; ++i) {
    const double size = fabs(loop->point[i]) + SMALL_SHARE * nominal_of(loop, i);
    if (!(fabs(loop->step[i]) <= tolerance * size)) return false;
  }
  return true;
}

static Progress stay(const Iteration* loop) {
  return find_residuals(loop, loop->point, loop->values) ? CONVERGED : STUCK;
}

static Progress stay_if_only_noise_is_left(const Iteration* loop) {
  find_row_scales(loop);
  for (int i = 0; i < loop->size; ++i) {
    if (fabs(loop->values[i]) > TIGHT * loop->row_scales[i]) return STUCK;
  }
  return stay(loop);
}

/* Returns the length of the correction that would follow, or infinity. */
static double try_fraction(const Iteration* loop, double fraction) {
  for (int i = 0; i < loop->size; ++i) loop->trial[i] = loop->point[i] - fraction * loop->step[i];
  if (!find_residuals(loop, loop->trial, loop->trial_values)) return UNBOUNDED;
  substitute(&loop->factors, loop->trial_values, loop->trial_step);
  const double length = length_of(loop, loop->trial_step);
  return isfinite(length) ? length : UNBOUNDED;
}

static void accept_trial(const Iteration* loop) {
  copy_reals(loop->point, loop->trial, loop->size);
  copy_reals(loop->values, loop->trial_values, loop->size);
  copy_reals(loop->step, loop->trial_step, loop->size);
}

/* Goes on with the same factors while corrections shrink fast, after a full step of this length. */
static Progress refine(const Iteration* loop, double length) {
  while (!is_negligible(loop, TIGHT)) {
    const double next = length_of(loop, loop->step);
    if (next > 1e-3 * length) return MOVED;
    length = next;
    if (!(try_fraction(loop, 1) < length)) return stay(loop) == CONVERGED ? MOVED : STUCK;
    accept_trial(loop);
  }
  /* A negligible correction from the Jacobian of a distant point proves nothing. */
  return length <= 1e-2 ? CONVERGED : MOVED;
}

/* Differences across a jump give a steep slope, which unlike a true one is gone further away. */
static bool slope_holds(const Iteration* loop, double length) {
  const double distance = 1e3 * NOISE_FLOOR;
  return try_fraction(loop, distance / length) > distance / 30 ||
         try_fraction(loop, -distance / length) > distance / 30;
}

static Progress correct(const Iteration* loop) {
  if (!find_jacobian(loop)) return STUCK;
  if (!factorise(&loop->factors, (Matrix){NULL, loop->jacobian, 0})) {
    return stay_if_only_noise_is_left(loop);
  }
  substitute(&loop->factors, loop->values, loop->step);
  if (is_negligible(loop, 4 * TIGHT)) return stay(loop);

  for (int i = 0; i < loop->size; ++i) loop->weights[i] = 1 / scale_of(loop, loop->point, i);
  const double length = length_of(loop, loop->step);
  if (!isfinite(length)) return STUCK;
  for (double fraction = 1; fraction * length > TIGHT * SMALL_SHARE;) {
    const double remaining = try_fraction(loop, fraction);
    if (remaining <= (1 - fraction / 4) * length && remaining < length) {
      accept_trial(loop);
      return fraction < 1 || remaining > length / 2 ? MOVED : refine(loop, length);
    }
    if (length <= NOISE_FLOOR) return slope_holds(loop, length) ? stay(loop) : STUCK;
    fraction *= remaining < 4 * length ? 0.5 : 0.1;
    if (fraction < 1e-6 && fraction * length < 1e-6) break;
  }
  return stay_if_only_noise_is_left(loop);
}

/* On success `point` is the solution, and was the last one evaluated. */
static bool converge(const Iteration* loop, int most_corrections) {
  if (!find_residuals(loop, loop->point, loop->values)) return false;
  for (int count = 0; count < most_corrections; ++count) {
    bool is_exact = true;
    for (int i = 0; i < loop->size; ++i) is_exact = is_exact && loop->values[i] == 0;
    const Progress progress = is_exact ? CONVERGED : correct(loop);
    if (progress != MOVED) return progress == CONVERGED;
  }
  return false;
}
