/* Linear loops. The factors are kept for as long as the matrix stays the same. Beside them a loop
   takes a number for each entry and cell of the key, 3 * size more, and one index. */

enum { NOT_FACTORISED, FACTORISED, NOT_FINITE };

/* Whether they were the same already. */
static bool keep_same(double* kept, const double* present, int count) {
  const size_t bytes = (size_t)count * sizeof(double);
  if (memcmp(kept, present, bytes) == 0) return true;
  memcpy(kept, present, bytes);
  return false;
}

static bool is_consistent(Matrix matrix, int size, const double* solution, const double* right,
                          double* room) {
  double* residuals = take(&room, size);
  double* terms = take(&room, size);
  double* row_norms = take(&room, size);
  double largest = 0;
  for (int i = 0; i < size; ++i) {
    residuals[i] = right[i];
    terms[i] = fabs(right[i]);
    row_norms[i] = 0;
    largest = max_real(largest, fabs(solution[i]));
  }
  for (int k = 0; k < matrix.count; ++k) {
    const int row = matrix.pattern[k].row;
    const double term = matrix.entries[k] * solution[matrix.pattern[k].column];
    residuals[row] -= term;
    terms[row] += fabs(term);
    row_norms[row] = max_real(row_norms[row], fabs(matrix.entries[k]));
  }
  for (int i = 0; i < size; ++i) {
    const double norm = row_norms[i] > 0 ? row_norms[i] : 1;
    if (!(fabs(residuals[i]) <= 1e-8 * terms[i] + (1e-11 * largest + 1e-12) * norm)) return false;
  }
  return true;
}

/* What is not finite is passed on, so that its source can be named. */
static bool solve_linear(Model* model, const System* system) {
  const int size = system->size;
  double* room = model->numbers + system->numbers;
  int* status = model->indices + system->indices;
  const Factors factors = factors_in(size, &room, status + 1);
  double* key = take(&room, system->key.length);
  double* entries = take(&room, system->matrix.length);
  const Matrix matrix = {system->pattern, entries, system->matrix.length};
  const double* present = reals_at(model, system->matrix.first);

  if (!keep_same(key, reals_at(model, system->key.first), system->key.length) ||
      *status == NOT_FACTORISED) {
    *status = NOT_FACTORISED;
    if (system->fill != NULL && !attempt(model, system->fill)) return false;
    copy_reals(entries, present, system->keyed_entries);
  }
  const int keyed = system->keyed_entries;
  if (!keep_same(entries + keyed, present + keyed, matrix.count - keyed) ||
      *status == NOT_FACTORISED) {
    *status = all_finite(entries, matrix.count) ? FACTORISED : NOT_FINITE;
    if (*status == FACTORISED) factorise(&factors, matrix);
  }

  const double* right = reals_at(model, system->values.first);
  double* solution = reals_at(model, system->unknowns.first);
  if (*status == NOT_FINITE || (*factors.rank < size && !all_finite(right, size))) {
    fill_reals(solution, NOT_A_NUMBER, size);
    return true;
  }
  substitute(&factors, right, solution);
  return *factors.rank == size || is_consistent(matrix, size, solution, right, room) ||
         fail(model, "the linear equations have no solution for ", system->names, "");
}
