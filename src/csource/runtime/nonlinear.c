/* Nonlinear loops: Newton's method, and what is tried when it fails. */

#define PATIENT_CORRECTIONS 150

typedef struct {
  double at;
  double value; /* NaN if it has none. */
} Sample;

static Sample sample_at(const Iteration* loop, double at) {
  Sample sample = {at, 0};
  if (!find_residuals(loop, &at, &sample.value)) sample.value = NOT_A_NUMBER;
  return sample;
}

static bool differ_in_sign(Sample a, Sample b) {
  return (a.value <= 0 && b.value >= 0) || (a.value >= 0 && b.value <= 0);
}

/* Jumps and poles are not taken for roots. */
static bool bisect(const Iteration* loop, Sample a, Sample b) {
  for (int i = 0; i < 160 && a.value != 0 && b.value != 0; ++i) {
    const double at = a.at / 2 + b.at / 2;
    if (at == a.at || at == b.at) break;
    const Sample middle = sample_at(loop, at);
    if (isnan(middle.value)) return false;
    *(differ_in_sign(a, middle) ? &b : &a) = middle;
  }
  const Sample best = fabs(a.value) <= fabs(b.value) ? a : b;
  const double aside = 1e-6 * scale_of(loop, &best.at, 0);
  const double below = fabs(sample_at(loop, best.at - aside).value);
  const double above = fabs(sample_at(loop, best.at + aside).value);
  if (best.value != 0 && !(fabs(best.value) <= 1e-3 * fmin(below, above))) return false;
  loop->point[0] = best.at;
  return stay(loop) == CONVERGED;
}

/* Where only one end has a value, a root may lie between it and the edge of the domain. */
static bool search_between(const Iteration* loop, Sample one, Sample other) {
  Sample a = isnan(one.value) ? other : one;
  Sample b = isnan(one.value) ? one : other;
  if (isnan(a.value)) return false;
  for (int i = 0; i < 80 && isnan(b.value); ++i) {
    const Sample middle = sample_at(loop, a.at / 2 + b.at / 2);
    *(!isnan(middle.value) && !differ_in_sign(a, middle) ? &a : &b) = middle;
  }
  return differ_in_sign(a, b) && bisect(loop, a, b);
}

/* For one unknown: looks ever further on both sides for a change of sign. */
static bool bracket(const Iteration* loop) {
  const double scale = scale_of(loop, loop->start, 0);
  const Sample centre = sample_at(loop, loop->start[0]);
  Sample reached[2] = {centre, centre};
  for (int doubling = -20; doubling <= 50; ++doubling) {
    for (int side = 0; side < 2; ++side) {
      const Sample next = sample_at(loop, centre.at + ldexp(side == 0 ? scale : -scale, doubling));
      if (search_between(loop, reached[side], next)) return true;
      reached[side] = next;
    }
  }
  return false;
}

static double cost_of(const Iteration* loop, const double* values) {
  double sum = 0;
  for (int i = 0; i < loop->size; ++i) {
    sum += (values[i] / loop->row_scales[i]) * (values[i] / loop->row_scales[i]);
  }
  return sum;
}

/* The normal equations in scaled unknowns, with their right side in `step`. */
static void form_normal_equations(const Iteration* loop) {
  const int size = loop->size;
  fill_reals(loop->normal_matrix, 0, size * size);
  fill_reals(loop->step, 0, size);
  for (int i = 0; i < size; ++i) {
    double* row = loop->jacobian + i * size;
    for (int j = 0; j < size; ++j) row[j] *= scale_of(loop, loop->point, j) / loop->row_scales[i];
    for (int j = 0; j < size; ++j) {
      if (row[j] == 0) continue;
      loop->step[j] += row[j] * loop->values[i] / loop->row_scales[i];
      for (int k = 0; k < size; ++k) loop->normal_matrix[j * size + k] += row[j] * row[k];
    }
  }
}

static bool take_damped_step(const Iteration* loop, double* damping) {
  const int size = loop->size;
  const double present = cost_of(loop, loop->values);
  form_normal_equations(loop);
  if (!all_finite(loop->normal_matrix, size * size)) return false;
  for (double added = 0; *damping < 1e12; *damping *= 8) {
    for (int i = 0; i < size; ++i) loop->normal_matrix[i * size + i] += *damping - added;
    added = *damping;
    factorise(&loop->factors, (Matrix){NULL, loop->normal_matrix, 0});
    substitute(&loop->factors, loop->step, loop->trial_step);
    for (int i = 0; i < size; ++i) {
      loop->trial[i] = loop->point[i] - loop->trial_step[i] * scale_of(loop, loop->point, i);
    }
    if (find_residuals(loop, loop->trial, loop->trial_values) &&
        cost_of(loop, loop->trial_values) < present * (1 - 1e-9)) {
      accept_trial(loop);
      *damping = max_real(*damping / 5, 1e-20);
      return true;
    }
  }
  return false;
}

/* The method of Levenberg and Marquardt copes with a singular Jacobian. */
static bool descend_and_converge(const Iteration* loop) {
  if (!find_residuals(loop, loop->point, loop->values)) return false;
  double damping = 1e-3;
  int count = 0;
  for (; count < 200 && find_jacobian(loop); ++count) {
    if (count % 20 == 0) find_row_scales(loop);
    if (cost_of(loop, loop->values) < 1e-30 || !take_damped_step(loop, &damping)) break;
  }
  return count > 0 && converge(loop, PATIENT_CORRECTIONS);
}

/* A number in [0, 1) that looks random, and is the same in every run. */
static double scatter(int a, int b) {
  const int seeds[] = {a, b, 1};
  uint64_t hash = 0x243f6a8885a308d3U;
  for (int i = 0; i < 3; ++i) {
    hash = (hash ^ (uint64_t)seeds[i]) * 0x9e3779b97f4a7c15U;
    hash ^= hash >> 29;
  }
  return (double)(hash >> 11) * 0x1p-53;
}

/* Ever further from the start. Every other one lies above it, as many quantities are positive. */
static void perturb(const Iteration* loop, int number) {
  static const double reaches[] = {1e-4, 1e-3, 1e-2, 0.1, 1, 10, 100};
  for (int i = 0; i < loop->size; ++i) {
    const double shift = number % 2 == 0 ? 0.5 + scatter(number, i) : 4 * scatter(number, i) - 2;
    loop->point[i] = loop->start[i] + reaches[number / 2] * shift * scale_of(loop, loop->start, i);
  }
}

/* Tries every method, the ones that stay nearest first. */
static bool solve_from(const Iteration* loop, const double* start) {
  copy_reals(loop->point, start, loop->size);
  if (converge(loop, PATIENT_CORRECTIONS)) return true;
  for (int i = 0; i < loop->size; ++i) loop->start[i] = isfinite(start[i]) ? start[i] : 0;
  if (loop->size == 1 && bracket(loop)) return true;
  copy_reals(loop->point, loop->start, loop->size);
  if (descend_and_converge(loop)) return true;
  for (int number = 0; number < 14; ++number) {
    perturb(loop, number);
    if (converge(loop, PATIENT_CORRECTIONS)) return true;
    perturb(loop, number);
    if (number % 2 == 0 && descend_and_converge(loop)) return true;
  }
  return false;
}

/* Solves the simplified system, and follows its solution with a secant predictor. */
static bool follow_homotopy(const Iteration* loop, double* blend) {
  const int size = loop->size;
  const double longest_stride = 0.125;
  *blend = 0;
  if (!solve_from(loop, loop->guess)) return false;
  copy_reals(loop->on_path, loop->point, size);
  fill_reals(loop->slope, 0, size);
  double reached = 0;
  double stride = longest_stride / 4;
  for (int count = 0; reached < 1 && count < 2000; ++count) {
    *blend = min_real(1, reached + stride);
    const double advance = *blend - reached;
    for (int i = 0; i < size; ++i) loop->point[i] = loop->on_path[i] + advance * loop->slope[i];
    if (converge(loop, 15)) {
      for (int i = 0; i < size; ++i) loop->slope[i] = (loop->point[i] - loop->on_path[i]) / advance;
      stride = min_real(2 * stride, longest_stride);
    } else if (stride > 1e-7) {
      stride /= 4;
      continue;
    } else {
      /* The path turns back here, so look for another branch a little further on. */
      stride = longest_stride / 4;
      *blend = min_real(1, reached + stride);
      if (!solve_from(loop, loop->on_path)) return false;
      fill_reals(loop->slope, 0, size);
    }
    copy_reals(loop->on_path, loop->point, size);
    reached = *blend;
  }
  return reached == 1;
}

static bool solve_nonlinear(Model* model, const System* system) {
  const Iteration loop = iteration_for(model, system);
  double* unknowns = reals_at(model, system->unknowns.first);
  copy_reals(loop.guess, unknowns, loop.size);
  double* blend = reals_at(model, CELL_HOMOTOPY);
  if (system->has_homotopy && *blend == 1) {
    const bool has_arrived = follow_homotopy(&loop, blend);
    *blend = 1;
    if (has_arrived) return true;
  }
  if (solve_from(&loop, loop.guess)) return true;
  copy_reals(unknowns, loop.guess, loop.size);
  return fail(model, "no solution was found to the equations for ", system->names, "");
}
