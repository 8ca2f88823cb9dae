/* The least that any master must do for a step of some FMI 2 FMUs. */
#ifndef LOOPRIG_BENCH_BARE_FMI_H
#define LOOPRIG_BENCH_BARE_FMI_H

#include <stdio.h>

#include "fmi/c/fmi2FunctionTypes.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { bare_most_ports = 16 };

typedef struct {
  fmi2Component instance;
  fmi2SetRealTYPE* set;
  fmi2DoStepTYPE* step;
  fmi2GetRealTYPE* get;
  size_t input_count;
  size_t output_count;
  fmi2ValueReference input_references[bare_most_ports];
  fmi2ValueReference output_references[bare_most_ports];
  const double* drivers[bare_most_ports];
  double outputs[bare_most_ports];
} BareFmu;

/* Gauss-Seidel in the order given. With a file, each step also writes the time and the outputs.
   Returns zero if a call fails. */
int bare_loop(BareFmu* fmus, size_t count, long steps, double steps_per_second, FILE* csv);

/* Writes the shortest text that reads back as the value, and returns its end. It is several times
   faster than printf, which would flatter Looprig. */
char* bare_print(char* out, double value);

#ifdef __cplusplus
}
#endif

#endif
