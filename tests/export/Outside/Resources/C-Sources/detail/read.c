#include "read.h"

#include <stdio.h>

#include "ModelicaUtilities.h"

double read_number(const char* path) {
  double number = 0;
  FILE* file = fopen(path, "r");
  if (file == NULL || fscanf(file, "%lf", &number) != 1) ModelicaError("cannot read the table");
  fclose(file);
  return number;
}
