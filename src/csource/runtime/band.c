/* Factors of (shift - Jacobian) for a real or complex shift. The states are taken in an order
   that keeps the matrix within a narrow band, so that long chains cost linear time. */

#define BAND_WIDTH \
  (2 * BAND_BELOW + BAND_ABOVE < STATE_COUNT ? 2 * BAND_BELOW + BAND_ABOVE + 1 : STATE_COUNT)

typedef struct {
  bool is_complex;
  double real[STATE_COUNT * BAND_WIDTH + 1];
  double imaginary[STATE_COUNT * BAND_WIDTH + 1];
  int pivots[STATE_COUNT + 1];
} Band;

/* Where the entry in column zero of this row would be. */
static int row_start(int row) {
  const int first = row < BAND_BELOW ? 0 : row - BAND_BELOW;
  return row * BAND_WIDTH - (first < STATE_COUNT - BAND_WIDTH ? first : STATE_COUNT - BAND_WIDTH);
}

/* One past the position that is `reach` after `step`. */
static int band_end(int step, int reach) {
  return step + reach < STATE_COUNT ? step + reach + 1 : STATE_COUNT;
}

static void exchange_reals(double* values, int a, int b) {
  const double kept = values[a];
  values[a] = values[b];
  values[b] = kept;
}

/* Leaves the reciprocal of the pivot on the diagonal. */
static bool pivot_band(Band* band, int step) {
  int best = step;
  double largest = 0;
  for (int i = step; i < band_end(step, BAND_BELOW); ++i) {
    const int at = row_start(i) + step;
    const double size = fabs(band->real[at]) + fabs(band->imaginary[at]);
    if (!(size > largest)) continue;
    largest = size;
    best = i;
  }
  if (!isnormal(largest)) return false;
  band->pivots[step] = best;
  const int top = row_start(step);
  for (int j = step; best != step && j < band_end(step, BAND_BELOW + BAND_ABOVE); ++j) {
    exchange_reals(band->real, top + j, row_start(best) + j);
    exchange_reals(band->imaginary, top + j, row_start(best) + j);
  }
  const double real = band->real[top + step] / largest;
  const double imaginary = band->imaginary[top + step] / largest;
  const double divisor = (real * real + imaginary * imaginary) * largest;
  band->real[top + step] = real / divisor;
  band->imaginary[top + step] = -imaginary / divisor;
  return true;
}

static void eliminate_band(Band* band, int step) {
  const double* top_real = band->real + row_start(step);
  const double* top_imaginary = band->imaginary + row_start(step);
  const int end = band_end(step, BAND_BELOW + BAND_ABOVE);
  for (int i = step + 1; i < band_end(step, BAND_BELOW); ++i) {
    double* real = band->real + row_start(i);
    double* imaginary = band->imaginary + row_start(i);
    if (real[step] == 0 && imaginary[step] == 0) continue;
    const double a = real[step] * top_real[step] - imaginary[step] * top_imaginary[step];
    const double b = real[step] * top_imaginary[step] + imaginary[step] * top_real[step];
    real[step] = a;
    imaginary[step] = b;
    for (int j = step + 1; j < end; ++j) real[j] -= a * top_real[j];
    for (int j = step + 1; band->is_complex && j < end; ++j) {
      real[j] += b * top_imaginary[j];
      imaginary[j] -= a * top_imaginary[j] + b * top_real[j];
    }
  }
}

static bool factorise_band(Band* band, const double* jacobian, double real, double imaginary) {
  memset(band, 0, sizeof *band);
  band->is_complex = imaginary != 0;
  for (int k = 0; k < JACOBIAN_COUNT; ++k) {
    const Entry at = jacobian_pattern[k];
    band->real[row_start(band_positions[at.row]) + band_positions[at.column]] = -jacobian[k];
  }
  for (int i = 0; i < STATE_COUNT; ++i) {
    band->real[row_start(i) + i] += real;
    band->imaginary[row_start(i) + i] = imaginary;
  }
  for (int step = 0; step < STATE_COUNT; ++step) {
    if (!pivot_band(band, step)) return false;
    eliminate_band(band, step);
  }
  return true;
}

static void solve_real_band(const Band* band, double* values) {
  double x[STATE_COUNT + 1];
  for (int i = 0; i < STATE_COUNT; ++i) x[band_positions[i]] = values[i];
  for (int step = 0; step < STATE_COUNT; ++step) {
    exchange_reals(x, step, band->pivots[step]);
    for (int i = step + 1; i < band_end(step, BAND_BELOW); ++i) {
      x[i] -= band->real[row_start(i) + step] * x[step];
    }
  }
  for (int i = STATE_COUNT - 1; i >= 0; --i) {
    const double* row = band->real + row_start(i);
    double sum = x[i];
    for (int j = band_end(i, BAND_BELOW + BAND_ABOVE) - 1; j > i; --j) sum -= row[j] * x[j];
    x[i] = sum * row[i];
  }
  for (int i = 0; i < STATE_COUNT; ++i) values[i] = x[band_positions[i]];
}

static void solve_complex_band(const Band* band, double* real, double* imaginary) {
  double x[STATE_COUNT + 1];
  double y[STATE_COUNT + 1];
  for (int i = 0; i < STATE_COUNT; ++i) {
    x[band_positions[i]] = real[i];
    y[band_positions[i]] = imaginary[i];
  }
  for (int step = 0; step < STATE_COUNT; ++step) {
    exchange_reals(x, step, band->pivots[step]);
    exchange_reals(y, step, band->pivots[step]);
    for (int i = step + 1; i < band_end(step, BAND_BELOW); ++i) {
      const int at = row_start(i) + step;
      x[i] -= band->real[at] * x[step] - band->imaginary[at] * y[step];
      y[i] -= band->real[at] * y[step] + band->imaginary[at] * x[step];
    }
  }
  for (int i = STATE_COUNT - 1; i >= 0; --i) {
    const double* a = band->real + row_start(i);
    const double* b = band->imaginary + row_start(i);
    double sum_x = x[i];
    double sum_y = y[i];
    for (int j = band_end(i, BAND_BELOW + BAND_ABOVE) - 1; j > i; --j) {
      sum_x -= a[j] * x[j] - b[j] * y[j];
      sum_y -= a[j] * y[j] + b[j] * x[j];
    }
    x[i] = sum_x * a[i] - sum_y * b[i];
    y[i] = sum_x * b[i] + sum_y * a[i];
  }
  for (int i = 0; i < STATE_COUNT; ++i) {
    real[i] = x[band_positions[i]];
    imaginary[i] = y[band_positions[i]];
  }
}
