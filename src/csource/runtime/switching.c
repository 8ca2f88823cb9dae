/* Switching loops: a search for discrete values that agree with their own effects. A loop takes
   6 * size cells, 2 * size indices and a number for each unknown of the continuous loops. */

typedef struct {
  Model* model;
  const System* system;
  int size;
  Cell* start;
  Cell* state;
  Cell* wanted;
  Cell* best; /* The first state with the fewest violations. */
  Cell* best_wanted;
  Cell* centre;
  int fewest_violations;
  int trials;
} Search;

/* Brent's method notices that a sequence of states has come back to an earlier one. */
typedef struct {
  uint64_t marked;
  unsigned steps;
} Cycle;

static void copy_cells(const Search* search, Cell* target, const Cell* source) {
  memcpy(target, source, (size_t)search->size * sizeof(Cell));
}

static int count_differences(const Search* search, const Cell* a, const Cell* b) {
  int count = 0;
  for (int i = 0; i < search->size; ++i) count += a[i].integer != b[i].integer;
  return count;
}

static bool has_best(const Search* search) { return search->fewest_violations <= search->size; }

static bool agrees(const Search* search) {
  return count_differences(search, search->state, search->wanted) == 0;
}

static bool repeats(Cycle* cycle, const Search* search) {
  uint64_t hash = 0x243f6a8885a308d3U;
  for (int i = 0; i < search->size; ++i) {
    hash = (hash ^ (uint64_t)search->state[i].integer) * 0x9e3779b97f4a7c15U;
    hash ^= hash >> 29;
  }
  if (cycle->steps > 0 && hash == cycle->marked) return true;
  ++cycle->steps;
  if ((cycle->steps & (cycle->steps - 1)) == 0) cycle->marked = hash;
  return false;
}

/* Finds `wanted` for `state`. Returns false if that state has no solution. */
static bool try_state(Search* search) {
  Cell* cells = search->model->cells;
  ++search->trials;
  copy_cells(search, cells + search->system->unknowns.first, search->state);
  if (!attempt(search->model, search->system->evaluate)) return false;
  copy_cells(search, search->wanted, cells + search->system->values.first);
  const int violations = count_differences(search, search->state, search->wanted);
  if (violations > 0 && violations < search->fewest_violations) {
    search->fewest_violations = violations;
    copy_cells(search, search->best, search->state);
    copy_cells(search, search->best_wanted, search->wanted);
  }
  return true;
}

/* Gives every unknown the value that the last state asks for. */
static bool follow_wishes(Search* search, int most_trials) {
  Cycle cycle = {0, 0};
  for (int trial = 0; trial < most_trials && !repeats(&cycle, search); ++trial) {
    if (!try_state(search)) return false;
    if (agrees(search)) return true;
    copy_cells(search, search->state, search->wanted);
  }
  return false;
}

/* Murty's least-index rule, which ends for every network of passive parts and diodes. */
static bool flip_one_at_a_time(Search* search) {
  copy_cells(search, search->state, search->best);
  copy_cells(search, search->wanted, search->best_wanted);
  Cycle cycle = {0, 0};
  for (int flip = 0; flip < 50 * search->size + 100 && !repeats(&cycle, search); ++flip) {
    bool has_moved = false;
    for (int i = 0; i < search->size && !has_moved; ++i) {
      const Cell before = search->state[i];
      if (before.integer == search->wanted[i].integer) continue;
      search->state[i] = search->wanted[i];
      has_moved = try_state(search);
      if (!has_moved) search->state[i] = before;
    }
    if (!has_moved) return false;
    if (agrees(search)) return true;
  }
  return false;
}

/* Notes the continuous solutions, and returns by how much they differ from those noted before. */
static double note_solutions(const Search* search) {
  double* kept = search->model->numbers + search->system->numbers;
  double largest = 0;
  for (const Range* range = continuous_unknowns; range->length > 0; ++range) {
    for (int i = 0; i < range->length; ++i, ++kept) {
      const double value = search->model->cells[range->first + i].real;
      largest = fmax(largest, fabs(value - *kept) / (1 + fabs(value)));
      *kept = value;
    }
  }
  return largest;
}

/* On a switch's very corner, rounding can make each of two states ask for the other. Either will
   do if their continuous solutions differ, but only by noise. */
static bool settle_tie(Search* search) {
  copy_cells(search, search->state, search->best_wanted);
  if (!try_state(search) || count_differences(search, search->wanted, search->best) > 0) {
    return false;
  }
  note_solutions(search);
  copy_cells(search, search->state, search->best);
  if (!try_state(search)) return false;
  const double difference = note_solutions(search);
  return difference > 0 && difference <= 1e-8;
}

/* Advances `chosen` to the next ascending choice of as many numbers below `limit`. */
static bool next_combination(int* chosen, int count, int limit) {
  for (int i = count - 1; i >= 0; --i) {
    if (chosen[i] + count - i >= limit) continue;
    ++chosen[i];
    for (int j = i + 1; j < count; ++j) chosen[j] = chosen[j - 1] + 1;
    return true;
  }
  return false;
}

/* Starts short iterations from the states around the best one, the nearest first. */
static bool search_around(Search* search) {
  int* flippable = search->model->indices + search->system->indices;
  int* chosen = flippable + search->size;
  int count = 0;
  copy_cells(search, search->centre, has_best(search) ? search->best : search->start);
  for (int i = 0; i < search->size; ++i) {
    if (is_within(search->centre[i].integer, 2)) flippable[count++] = i;
  }
  const int last_trial = search->trials + 4096;
  for (int distance = 1; distance <= count; ++distance) {
    for (int i = 0; i < distance; ++i) chosen[i] = i;
    do {
      if (search->trials >= last_trial) return false;
      copy_cells(search, search->state, search->centre);
      for (int i = 0; i < distance; ++i) search->state[flippable[chosen[i]]].integer ^= 1;
      if (follow_wishes(search, distance == 1 ? 6 : 2)) return true;
    } while (next_combination(chosen, distance, count));
  }
  return false;
}

static bool solve_switching(Model* model, const System* system) {
  const int size = system->size;
  Cell* room = model->cells + system->cells;
  Search search = {.model = model,
                   .system = system,
                   .size = size,
                   .start = room,
                   .state = room + size,
                   .wanted = room + 2 * size,
                   .best = room + 3 * size,
                   .best_wanted = room + 4 * size,
                   .centre = room + 5 * size,
                   .fewest_violations = size + 1};
  Cell* unknowns = model->cells + system->unknowns.first;
  copy_cells(&search, search.start, unknowns);
  copy_cells(&search, search.state, unknowns);
  if (follow_wishes(&search, 4 * size + 20)) return true;
  if (has_best(&search) && (flip_one_at_a_time(&search) || settle_tie(&search))) return true;
  if (search_around(&search)) return true;
  copy_cells(&search, unknowns, search.start);
  /* If no state could be evaluated, switching is not the trouble. */
  if (!has_best(&search)) return false;
  return fail(model, "no values agree with their own effects, for ", system->names, "");
}
