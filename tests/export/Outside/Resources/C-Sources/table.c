#include "table.h"

#include <stdlib.h>

#include "ModelicaUtilities.h"
#include "detail/read.h"

void* table_open(const char* path) {
  const double number = read_number(path);
  double* table = malloc(sizeof *table);
  *table = number;
  return table;
}

void table_close(void* table) {
  ModelicaMessage("closed");
  free(table);
}

double table_slope(void* table, double x) {
  if (x > 2) ModelicaFormatError("the table ends at %d", 2);
  return *(double*)table * x;
}
