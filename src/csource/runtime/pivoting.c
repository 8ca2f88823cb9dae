/* Chooses which candidates stay states: the other columns of the constraints are picked greedily
   by the volume that they span. It takes size * (columns + 1) numbers and an index a column. */

typedef struct {
  int rows;
  int columns;
  double* entries; /* By columns. */
  double* row_norms;
  int* is_open;
} Constraints;

static void load_constraints(Model* model, const System* system, const Constraints* matrix) {
  const double* given = reals_at(model, system->matrix.first);
  fill_reals(matrix->entries, 0, matrix->rows * matrix->columns);
  fill_reals(matrix->row_norms, DBL_MIN, matrix->rows);
  for (int j = 0; j < matrix->columns; ++j) matrix->is_open[j] = true;
  for (int k = 0; k < system->matrix.length; ++k) {
    double* norm = matrix->row_norms + system->pattern[k].row;
    *norm = max_real(*norm, fabs(given[k]));
  }
  for (int k = 0; k < system->matrix.length; ++k) {
    const Entry at = system->pattern[k];
    const double weight = at.column < system->nominal.length
                              ? model->cells[system->nominal.first + at.column].real
                              : 1;
    matrix->entries[at.column * matrix->rows + at.row] +=
        given[k] / matrix->row_norms[at.row] / (weight > 0 ? weight : 1);
  }
}

/* Closes one open column for each row, and returns the logarithm of their determinant's size. */
static double take_columns(const Constraints* matrix) {
  const int rows = matrix->rows;
  double volume = 0;
  for (int step = 0; step < rows; ++step) {
    int taken = -1;
    double largest = 0;
    for (int j = 0; j < matrix->columns; ++j) {
      const double* column = matrix->entries + j * rows;
      const double square = inner_product(column, column, rows);
      if (!matrix->is_open[j] || (taken >= 0 && !(square > largest))) continue;
      taken = j;
      largest = square;
    }
    if (taken < 0) return -UNBOUNDED;
    matrix->is_open[taken] = false;
    volume += log(largest) / 2;
    const double* pivot = matrix->entries + taken * rows;
    for (int j = 0; j < matrix->columns && largest > 0; ++j) {
      if (!matrix->is_open[j]) continue;
      double* column = matrix->entries + j * rows;
      const double along = inner_product(column, pivot, rows) / largest;
      for (int i = 0; i < rows; ++i) column[i] -= along * pivot[i];
    }
  }
  return volume;
}

static bool solve_pivoting(Model* model, const System* system) {
  const int free_count = system->unknowns.length;
  double* room = model->numbers + system->numbers;
  const Constraints matrix = {system->size, system->size + free_count, room + system->size, room,
                              model->indices + system->indices};
  const Cell* free_now = model->cells + system->key.first;
  bool has_choice = true;
  for (int i = 0; i < free_count; ++i) {
    has_choice = has_choice && is_within(free_now[i].integer, matrix.columns);
  }
  double now = -UNBOUNDED;
  if (has_choice) {
    load_constraints(model, system, &matrix);
    for (int i = 0; i < free_count; ++i) matrix.is_open[free_now[i].integer] = false;
    now = take_columns(&matrix);
  }
  load_constraints(model, system, &matrix);
  const double best = take_columns(&matrix);

  Cell* free_best = model->cells + system->unknowns.first;
  double* ratio = reals_at(model, system->values.first);
  if (has_choice && !(now < best)) {
    for (int i = 0; i < free_count; ++i) free_best[i] = free_now[i];
    *ratio = 1;
    return true;
  }
  for (int j = 0; j < matrix.columns; ++j) {
    if (matrix.is_open[j]) (free_best++)->integer = j;
  }
  *ratio = has_choice ? exp(now - best) : 0;
  return true;
}
