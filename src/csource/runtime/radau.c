/* The three-stage Radau IIA method: order 5, L-stable, with an embedded error estimate and a
   polynomial through each step. It needs no past, so events and new inputs cost it little. */

typedef double Vector[STATE_COUNT + 1];

/* What a saved state holds of the solver. */
typedef struct {
  double proposal;    /* For the next step's length. */
  double first_step;  /* The proposal that followed the first step after the last event. */
  double length;      /* Of the last step, or zero after an event. */
  double contraction; /* Of the last Newton iteration. */
  bool needs_jacobian;
  bool is_jacobian_new;
  int64_t start_tick;
  int64_t end_tick;
  Vector start;
  Vector stages[3]; /* From `start` to the solution at the three nodes. */
  Vector end;
  Vector scales;
  double jacobian[JACOBIAN_COUNT + 1];
} Radau;

/* What it can work out again. */
typedef struct {
  double factorised_length; /* Or zero. */
  Band real_factors;
  Band complex_factors;
  Vector rates;
  Vector weights;
  Vector stages[3];
  Vector transformed[3];
  Vector corrections[3];
  int worst_state;
} RadauWork;

static const double radau_nodes[3] = {0.15505102572168219018, 0.64494897427831780982, 1};
/* The inverse of the method's matrix has one real eigenvalue and a complex pair. */
static const double radau_real = 3.6378342527444957322;
static const double radau_alpha = 2.6810828736277521339;
static const double radau_beta = 3.0504301992474105694;
static const double from_eigenbasis[3][3] = {
    {9.1232394870892942792e-02, -0.14125529502095420843, -3.0029194105147424492e-02},
    {0.24171793270710701896, 0.20412935229379993199, 0.38294211275726193779},
    {0.96604818261509293619, 1, 0}};
static const double to_eigenbasis[3][3] = {
    {4.3255798900631553510, 0.33919925181580986954, 0.54177053993587487119},
    {-4.1787185915519047273, -0.32768282076106238708, 0.47662355450055045196},
    {-0.50287263494578687595, 2.5719269498556054292, -0.59603920482822492497}};
static const double radau_errors[3] = {-10.048809399827415562, 1.3821427331607488958, -1.0 / 3};

/* `target` may be `source`. */
static void transform(const double matrix[3][3], Vector source[3], Vector target[3]) {
  for (int i = 0; i < STATE_COUNT; ++i) {
    const double a = source[0][i];
    const double b = source[1][i];
    const double c = source[2][i];
    for (int k = 0; k < 3; ++k)
      target[k][i] = matrix[k][0] * a + matrix[k][1] * b + matrix[k][2] * c;
  }
}

/* The change since the last step's start, at a share of that step. */
static void interpolate(const Radau* radau, double share, double* change) {
  double weights[3];
  for (int k = 0; k < 3; ++k) {
    const double one = radau_nodes[(k + 1) % 3];
    const double other = radau_nodes[(k + 2) % 3];
    weights[k] = share * (share - one) * (share - other) /
                 (radau_nodes[k] * (radau_nodes[k] - one) * (radau_nodes[k] - other));
  }
  for (int i = 0; i < STATE_COUNT; ++i) {
    change[i] = weights[0] * radau->stages[0][i] + weights[1] * radau->stages[1][i] +
                weights[2] * radau->stages[2][i];
  }
}

/* Puts the model at a tick of the last step. */
static void move_within_step(Model* model, const Radau* radau, int64_t tick) {
  double* states = reals_at(model, CELL_STATES);
  set_tick(model, tick);
  if (tick == radau->end_tick) {
    copy_reals(states, radau->end, STATE_COUNT);
    return;
  }
  interpolate(radau,
              (double)(tick - radau->start_tick) / (double)(radau->end_tick - radau->start_tick),
              states);
  for (int i = 0; i < STATE_COUNT; ++i) states[i] += radau->start[i];
}

static void restart_radau(Radau* radau) {
  if (radau->first_step > 0) radau->proposal = min_real(radau->proposal, 2 * radau->first_step);
  radau->length = 0;
  radau->contraction = 1;
  radau->needs_jacobian = true;
  radau->is_jacobian_new = false;
}

/* The rates at the model's present states. */
static bool find_rates(Model* model, double time, double* rates) {
  model->cells[CELL_TIME].real = time;
  model->fresh = 0;
  if (!refresh(model, BY_DERIVATIVES)) return false;
  copy_reals(rates, reals_at(model, CELL_RATES), STATE_COUNT);
  return all_finite(rates, STATE_COUNT) || explain_not_finite(model);
}

/* A state that has stayed below its nominal value is judged by its own peak, within reason. */
static void weigh_errors(Model* model, Radau* radau, RadauWork* work) {
  const double tolerance = max_real(model->cells[CELL_TOLERANCE].real, 1e-14);
  const double least_share = min_real(max_real(1e-12 / tolerance, 1e-2), 1);
  for (int i = 0; i < STATE_COUNT; ++i) {
    const double given = fabs(model->cells[CELL_NOMINAL + i].real);
    const double nominal = isnormal(given) ? given : 1;
    const double size = fabs(radau->end[i]);
    radau->scales[i] =
        min_real(max_real(radau->scales[i], max_real(size, least_share * nominal)), nominal);
    work->weights[i] = 1 / (tolerance * (size + radau->scales[i]));
  }
}

/* States of one colour affect no rate together, so one evaluation gives all their differences. */
static bool difference_colour(Model* model, Radau* radau, RadauWork* work, double time, int colour,
                              double direction) {
  double* states = reals_at(model, CELL_STATES);
  double* rates = work->corrections[0];
  for (int i = 0; i < STATE_COUNT; ++i) {
    const double shift =
        copysign(0x1p-26 * (fabs(radau->end[i]) + radau->scales[i]), radau->end[i]);
    states[i] = radau->end[i] + (state_colours[i] == colour ? direction * shift : 0);
  }
  if (!find_rates(model, time, rates)) return false;
  for (int k = 0; k < JACOBIAN_COUNT; ++k) {
    const Entry at = jacobian_pattern[k];
    if (state_colours[at.column] != colour) continue;
    radau->jacobian[k] =
        (rates[at.row] - work->rates[at.row]) / (states[at.column] - radau->end[at.column]);
  }
  return true;
}

static bool update_factors(Model* model, Radau* radau, RadauWork* work, double time,
                           double length) {
  for (int colour = 0; radau->needs_jacobian && colour < COLOUR_COUNT; ++colour) {
    work->factorised_length = 0;
    if (!difference_colour(model, radau, work, time, colour, 1) &&
        !difference_colour(model, radau, work, time, colour, -1)) {
      return false;
    }
    radau->is_jacobian_new = true;
  }
  radau->needs_jacobian = false;
  if (work->factorised_length == length) return true;
  const bool is_regular =
      factorise_band(&work->real_factors, radau->jacobian, radau_real / length, 0) &&
      factorise_band(&work->complex_factors, radau->jacobian, radau_alpha / length,
                     radau_beta / length);
  work->factorised_length = is_regular ? length : 0;
  return is_regular;
}

static double weighted_square(RadauWork* work, const double* values) {
  double sum = 0;
  double largest = 0;
  for (int i = 0; i < STATE_COUNT; ++i) {
    const double square = (values[i] * work->weights[i]) * (values[i] * work->weights[i]);
    sum += square;
    if (!(square > largest)) continue;
    largest = square;
    work->worst_state = i;
  }
  return sum / (STATE_COUNT > 0 ? STATE_COUNT : 1);
}

static void predict_stages(const Radau* radau, RadauWork* work, double length) {
  for (int k = 0; k < 3; ++k) {
    fill_reals(work->stages[k], 0, STATE_COUNT);
    if (length > 10 * radau->length) continue;
    interpolate(radau, 1 + radau_nodes[k] * length / radau->length, work->stages[k]);
    for (int i = 0; i < STATE_COUNT; ++i) work->stages[k][i] -= radau->stages[2][i];
  }
  transform(to_eigenbasis, work->stages, work->transformed);
}

/* One simplified Newton correction of the stages. Returns its length, or NaN. */
static double correct_stages(Model* model, const Radau* radau, RadauWork* work, double time,
                             double length) {
  double* states = reals_at(model, CELL_STATES);
  Vector* change = work->corrections;
  Vector* present = work->transformed;
  for (int k = 0; k < 3; ++k) {
    for (int i = 0; i < STATE_COUNT; ++i) states[i] = radau->end[i] + work->stages[k][i];
    if (!find_rates(model, time + radau_nodes[k] * length, change[k])) return NOT_A_NUMBER;
  }
  transform(to_eigenbasis, change, change);
  const double rate = 1 / length;
  for (int i = 0; i < STATE_COUNT; ++i) {
    change[0][i] -= rate * radau_real * present[0][i];
    change[1][i] -= rate * (radau_alpha * present[1][i] - radau_beta * present[2][i]);
    change[2][i] -= rate * (radau_alpha * present[2][i] + radau_beta * present[1][i]);
  }
  solve_real_band(&work->real_factors, change[0]);
  solve_complex_band(&work->complex_factors, change[1], change[2]);
  double square = 0;
  for (int k = 0; k < 3; ++k) {
    for (int i = 0; i < STATE_COUNT; ++i) present[k][i] += change[k][i];
    square += weighted_square(work, change[k]) / 3;
  }
  transform(from_eigenbasis, present, work->stages);
  return sqrt(square);
}

static bool solve_stages(Model* model, Radau* radau, RadauWork* work, double time, double length) {
  predict_stages(radau, work, length);
  /* The first correction is judged by the last step's contraction, trusted less each time. */
  double contraction = min_real(10 * max_real(radau->contraction, 1e-5), 0.9);
  double before = 0;
  for (int count = 0; count < 7; ++count) {
    const double correction = correct_stages(model, radau, work, time, length);
    if (!isfinite(correction)) return false;
    if (count > 0) contraction = correction / before;
    if (correction <= 1e-4 ||
        (contraction < 1 && contraction * correction <= 0.01 * (1 - contraction))) {
      radau->contraction = min_real(contraction, 1);
      radau->needs_jacobian = count > 1 && contraction > 0.01;
      return true;
    }
    if (count > 0 && contraction > 0.9) return false;
    before = correction;
  }
  return false;
}

/* One is just tolerable. */
static double estimate_error(RadauWork* work, double length) {
  double* error = work->corrections[0];
  for (int i = 0; i < STATE_COUNT; ++i) {
    error[i] = work->rates[i];
    for (int k = 0; k < 3; ++k) error[i] += radau_errors[k] / length * work->stages[k][i];
  }
  solve_real_band(&work->real_factors, error);
  return sqrt(weighted_square(work, error));
}

/* Tries a step from `end`, whose rates are known, and sets the next proposal. */
static bool try_radau_step(Model* model, Radau* radau, RadauWork* work, double time,
                           double length) {
  if (!update_factors(model, radau, work, time, length) ||
      !solve_stages(model, radau, work, time, length)) {
    if (radau->is_jacobian_new || radau->needs_jacobian) radau->proposal = length / 4;
    radau->needs_jacobian = !radau->is_jacobian_new;
    radau->contraction = 1;
    return false;
  }
  const double error = estimate_error(work, length);
  const double growth = 0.9 / sqrt(sqrt(max_real(error, 1e-4)));
  if (!(error <= 1)) {
    radau->proposal = length * (isfinite(error) ? max_real(growth, 0.02) : 0.1);
    radau->needs_jacobian = radau->needs_jacobian && !radau->is_jacobian_new;
    return false;
  }
  /* A small gain is not worth new factors, and a step that was cut short says little. */
  if (growth < 1 || length * growth > 1.3 * radau->proposal) radau->proposal = length * growth;
  if (radau->length == 0) radau->first_step = radau->proposal;
  radau->length = length;
  radau->is_jacobian_new = false;
  memcpy(radau->stages, work->stages, sizeof radau->stages);
  copy_reals(radau->start, radau->end, STATE_COUNT);
  for (int i = 0; i < STATE_COUNT; ++i) radau->end[i] += radau->stages[2][i];
  return true;
}

/* Equal steps up to the limit share their factors. */
static int64_t ticks_for_step(double proposal, int64_t room) {
  const double count = ceil((double)room / proposal - 0.05);
  if (count <= 1) return room;
  return (int64_t)(count > 8 ? proposal : max_real(floor((double)room / count), 1));
}

/* Takes one step from the model's present point, to `limit` at most. Where the solution changes
   within a tick, that tick is crossed in as many steps as it needs. */
static bool take_radau_step(Model* model, Radau* radau, RadauWork* work, int64_t limit) {
  const double tick = seconds_of(model, 1);
  const int64_t now = radau->start_tick = tick_of(model);
  copy_reals(radau->end, reals_at(model, CELL_STATES), STATE_COUNT);
  if (radau->proposal == 0) radau->proposal = 1e-3 * seconds_of(model, limit - now);
  model->message[0] = '\0';
  double done = 0;
  bool has_moved = true;
  for (int count = 0; count < 100000 && radau->proposal > 1e-14 * tick && !model->has_overrun;
       ++count) {
    const double time = seconds_of(model, now) + done;
    if (has_moved) {
      copy_reals(reals_at(model, CELL_STATES), radau->end, STATE_COUNT);
      if (!find_rates(model, time, work->rates)) return false;
      weigh_errors(model, radau, work);
    }
    const bool is_whole = done == 0 && radau->proposal >= tick;
    const int64_t ticks = is_whole ? ticks_for_step(radau->proposal / tick, limit - now) : 1;
    const bool is_last = is_whole || radau->proposal >= 0.99 * (tick - done);
    const double length = is_last ? seconds_of(model, ticks) - done : radau->proposal;
    has_moved = try_radau_step(model, radau, work, time, length);
    if (has_moved && is_last) {
      radau->end_tick = now + ticks;
      return true;
    }
    if (has_moved) done += length;
  }
  set_tick(model, now);
  if (model->message[0] != '\0') return false;
  return fail(model, "no step is short enough to follow ", state_names[work->worst_state],
              "; it may grow without bound, or an equation may jump without an event");
}
