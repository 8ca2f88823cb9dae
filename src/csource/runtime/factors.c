/* Dense LU factors with scaled rows and columns. For a singular matrix they give the solution of
   least norm. They take size * (size + 3) numbers and 2 * size + 1 indices. */

typedef struct {
  int size;
  double* entries; /* By rows. Those from the rank on hold the null space. */
  double* row_scales;
  double* column_scales;
  double* work;
  int* row_order;
  int* column_order;
  int* rank;
} Factors;

/* Without a pattern it is full, and goes by rows. */
typedef struct {
  const Entry* pattern;
  const double* entries;
  int count;
} Matrix;

#define ROUNDING_NOISE (32 * DBL_EPSILON)

static Factors factors_in(int size, double** room, int* indices) {
  Factors factors = {.size = size};
  factors.entries = take(room, size * size);
  factors.row_scales = take(room, size);
  factors.column_scales = take(room, size);
  factors.work = take(room, size);
  factors.row_order = indices;
  factors.column_order = indices + size;
  factors.rank = indices + 2 * size;
  return factors;
}

static double* row_of(const Factors* factors, int row) {
  return factors->entries + row * factors->size;
}

/* The power of two that takes `magnitude` into [1, 2). */
static double scale_for(double magnitude) {
  Cell bits = {.real = magnitude};
  const int64_t exponent = bits.integer >> 52;
  if (exponent <= 0 || exponent >= 2046) return 1;
  bits.integer = (2046 - exponent) << 52;
  return bits.real;
}

static void load_matrix(const Factors* factors, Matrix matrix) {
  const int size = factors->size;
  if (matrix.pattern == NULL) {
    copy_reals(factors->entries, matrix.entries, size * size);
  } else {
    fill_reals(factors->entries, 0, size * size);
    for (int k = 0; k < matrix.count; ++k) {
      row_of(factors, matrix.pattern[k].row)[matrix.pattern[k].column] += matrix.entries[k];
    }
  }
  double* columns = factors->column_scales;
  fill_reals(columns, 0, size);
  for (int i = 0; i < size; ++i) {
    double* row = row_of(factors, i);
    double largest = 0;
    for (int j = 0; j < size; ++j) largest = max_real(largest, fabs(row[j]));
    const double scale = factors->row_scales[i] = scale_for(largest);
    for (int j = 0; j < size; ++j) columns[j] = max_real(columns[j], fabs(row[j] *= scale));
    factors->row_order[i] = factors->column_order[i] = i;
  }
  for (int j = 0; j < size; ++j) columns[j] = scale_for(columns[j]);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j) row_of(factors, i)[j] *= columns[j];
  }
}

/* Whether an entry is nothing next to all that the steps so far have subtracted from it. */
static bool is_noise(const Factors* factors, int step, int i, int j) {
  const double* row = row_of(factors, i);
  if (fabs(row[j]) > 1e-9) return false;
  double subtracted = 0;
  for (int k = 0; k < step; ++k) subtracted += fabs(row[k] * row_of(factors, k)[j]);
  return fabs(row[j]) <= ROUNDING_NOISE * subtracted;
}

static void exchange_lines(double* a, double* b, int count, int stride) {
  for (int i = 0; a != b && i < count * stride; i += stride) {
    const double kept = a[i];
    a[i] = b[i];
    b[i] = kept;
  }
}

static void exchange_indices(int* order, int a, int b) {
  const int kept = order[a];
  order[a] = order[b];
  order[b] = kept;
}

/* Moves the largest entry of the columns from `step` to `last_column` onto the diagonal. */
static bool find_pivot(const Factors* factors, int step, int last_column) {
  const int size = factors->size;
  double largest = 0;
  Entry best = {step, step};
  for (int j = step; j <= last_column; ++j) {
    for (int i = step; i < size; ++i) {
      const double magnitude = fabs(row_of(factors, i)[j]);
      if (magnitude <= largest || is_noise(factors, step, i, j)) continue;
      largest = magnitude;
      best = (Entry){i, j};
    }
  }
  if (largest < DBL_MIN) return false;
  exchange_lines(row_of(factors, step), row_of(factors, best.row), size, 1);
  exchange_lines(factors->entries + step, factors->entries + best.column, size, size);
  exchange_indices(factors->row_order, step, best.row);
  exchange_indices(factors->column_order, step, best.column);
  return true;
}

static void eliminate(const Factors* factors, int step) {
  double* top = row_of(factors, step);
  top[step] = 1 / top[step];
  for (int i = step + 1; i < factors->size; ++i) {
    double* row = row_of(factors, i);
    if (row[step] == 0) continue;
    const double factor = row[step] *= top[step];
    for (int j = step + 1; j < factors->size; ++j) {
      const double difference = row[j] - factor * top[j];
      row[j] = fabs(difference) > ROUNDING_NOISE * fabs(row[j]) ? difference : 0;
    }
  }
}

static void substitute_back(const Factors* factors, double* solution) {
  double* work = factors->work;
  for (int i = *factors->rank - 1; i >= 0; --i) {
    const double* row = row_of(factors, i);
    double sum = work[i];
    for (int j = factors->size - 1; j > i; --j) sum -= row[j] * work[j];
    work[i] = sum * row[i];
  }
  for (int j = 0; j < factors->size; ++j) {
    const int column = factors->column_order[j];
    solution[column] = work[j] * factors->column_scales[column];
  }
}

static void remove_null_components(const Factors* factors, double* vector, int end) {
  for (int k = *factors->rank; k < end; ++k) {
    const double* direction = row_of(factors, k);
    const double along = inner_product(vector, direction, factors->size);
    for (int j = 0; j < factors->size; ++j) vector[j] -= along * direction[j];
  }
}

static void find_null_space(const Factors* factors) {
  for (int k = *factors->rank; k < factors->size; ++k) {
    double* direction = row_of(factors, k);
    fill_reals(factors->work, 0, factors->size);
    factors->work[k] = 1;
    substitute_back(factors, direction);
    remove_null_components(factors, direction, k);
    const double norm = sqrt(inner_product(direction, direction, factors->size));
    for (int j = 0; j < factors->size; ++j) direction[j] = norm > 0 ? direction[j] / norm : 0;
  }
}

/* Whether the matrix, whose entries must be finite, is regular. */
static inline bool factorise(const Factors* factors, Matrix matrix) {
  const int size = factors->size;
  for (int is_complete = 0; is_complete <= 1; ++is_complete) {
    load_matrix(factors, matrix);
    int rank = 0;
    while (rank < size && find_pivot(factors, rank, is_complete ? size - 1 : rank)) {
      eliminate(factors, rank++);
    }
    *factors->rank = rank;
    if (rank == size) return true;
  }
  find_null_space(factors);
  return false;
}

/* `solution` may be `right`. */
static inline void substitute(const Factors* factors, const double* right, double* solution) {
  double* work = factors->work;
  for (int i = 0; i < *factors->rank; ++i) {
    const double* row = row_of(factors, i);
    double sum = right[factors->row_order[i]] * factors->row_scales[factors->row_order[i]];
    for (int j = 0; j < i; ++j) sum -= row[j] * work[j];
    work[i] = sum;
  }
  for (int i = *factors->rank; i < factors->size; ++i) work[i] = 0;
  substitute_back(factors, solution);
  remove_null_components(factors, solution, factors->size);
}
