/* What the generated code and the run-time support share. The model's source file includes this
   header and the files beside it, so that all their names stay private to one model. */
#include <float.h>
#include <math.h>
#include <stddef.h>
#include <string.h>

/* Returns false if it was abandoned, and then `message` says why. */
typedef bool (*Routine)(Model* model);

typedef struct {
  int row;
  int column;
} Entry;

typedef struct {
  int first;
  int length;
} Range;

/* Equations that are solved together. */
typedef struct {
  int size;
  Range unknowns;
  Range values;
  Range matrix;
  Range key;
  Range nominal;
  const Entry* pattern; /* One for each cell of `matrix`. */
  int keyed_entries;    /* So many entries depend only on parameters and `key`. */
  Routine evaluate;
  Routine fill;
  bool has_homotopy;
  /* Where its own memory starts in the model's arrays. */
  int cells;
  int numbers;
  int indices;
  const char* names;
} System;

typedef enum { REAL, INTEGER, BOOLEAN, STRING } Type;

/* Which routine brings a cell up to date; each is a bit of `fresh`. */
enum { STORED = 0, BY_DERIVATIVES = 1, BY_GUARDS = 2, BY_OUTPUTS = 4, BY_OBSERVE = 8 };

typedef enum { READ_ONLY, BEFORE_START, DISCRETE_INPUT, CONTINUOUS_INPUT } Access;

typedef struct {
  int cell;
  int setting; /* The cell that takes a new value; for a start value, not `cell`. */
  int signal;  /* What `CELL_UNSETTLED` holds while it keeps changing. */
  unsigned char type;
  unsigned char source;
  unsigned char access;
  bool is_negated;
} Variable;

typedef struct {
  int cell;
  Cell value;
} InitialValue;

/* Marks routines that run once, or that are so long that optimising them takes minutes. */
#if defined(LOOPRIG_QUICK_BUILD) && defined(__GNUC__) && !defined(__clang__)
#define UNOPTIMISED __attribute__((optimize("O0")))
#else
#define UNOPTIMISED
#endif

#define MOST_ROUNDS (1L << 27)
#define MOST_NESTED_CALLS 1000
#define UNBOUNDED ((double)INFINITY)
#define NOT_A_NUMBER ((double)NAN)

static inline double* reals_at(Model* model, int cell) {
  return (double*)(void*)(model->cells + cell);
}

static inline void copy_reals(double* target, const double* source, int count) {
  for (int i = 0; i < count; ++i) target[i] = source[i];
}

static inline void fill_reals(double* target, double value, int count) {
  for (int i = 0; i < count; ++i) target[i] = value;
}

static inline double inner_product(const double* a, const double* b, int count) {
  double sum = 0;
  for (int i = 0; i < count; ++i) sum += a[i] * b[i];
  return sum;
}

static inline bool all_finite(const double* values, int count) {
  for (int i = 0; i < count; ++i) {
    if (!isfinite(values[i])) return false;
  }
  return true;
}

/* Hands out the next `count` numbers of a system's memory. */
static inline double* take(double** room, int count) {
  *room += count;
  return *room - count;
}

static inline double min_real(double a, double b) { return a < b ? a : b; }
static inline double max_real(double a, double b) { return a > b ? a : b; }

/* Integers wrap, and a division by zero gives zero. */
static inline int64_t add(int64_t a, int64_t b) { return (int64_t)((uint64_t)a + (uint64_t)b); }
static inline int64_t subtract(int64_t a, int64_t b) {
  return (int64_t)((uint64_t)a - (uint64_t)b);
}
static inline int64_t multiply(int64_t a, int64_t b) {
  return (int64_t)((uint64_t)a * (uint64_t)b);
}
static inline int64_t negate(int64_t a) { return subtract(0, a); }
static inline int64_t divide(int64_t a, int64_t b) {
  return b == 0 ? 0 : b == -1 ? negate(a) : a / b;
}
static inline int64_t abs_integer(int64_t a) { return a < 0 ? negate(a) : a; }
static inline int64_t min_integer(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t max_integer(int64_t a, int64_t b) { return a > b ? a : b; }

/* The nearest integer; halves go up. It saturates, and NaN gives zero. */
static inline int64_t to_integer(double value) {
  if (isnan(value)) return 0;
  if (value >= 0x1p63) return INT64_MAX;
  if (value <= -0x1p63) return INT64_MIN;
  const double below = floor(value);
  return (int64_t)below + (value - below >= 0.5 ? 1 : 0);
}

static inline bool is_within(int64_t index, int length) { return index >= 0 && index < length; }

static inline void append_message(Model* model, const char* text) {
  size_t length = strlen(model->message);
  while (*text != '\0' && length + 1 < sizeof model->message) model->message[length++] = *text++;
  model->message[length] = '\0';
}

/* Makes the message of three parts, and returns false. After an endless loop, that stays the
   cause. */
static inline bool fail(Model* model, const char* first, const char* second, const char* third) {
  if (model->has_overrun) return false;
  model->message[0] = '\0';
  append_message(model, first);
  append_message(model, second);
  append_message(model, third);
  return false;
}

static inline bool overrun(Model* model, const char* function) {
  fail(model, "`", function, "` does not end: it loops or recurses too long");
  model->has_overrun = true;
  return false;
}

/* Runs a routine for a solver, which may go on if it fails. */
static inline bool attempt(Model* model, Routine routine) {
  return !model->has_overrun && routine(model);
}
