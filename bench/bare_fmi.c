#include "bare_fmi.h"

static void write_row(const BareFmu* fmus, size_t count, double time, FILE* csv) {
  char row[32 * (1 + count * bare_most_ports)];
  char* out = bare_print(row, time);
  for (const BareFmu* fmu = fmus; fmu < fmus + count; ++fmu) {
    for (size_t i = 0; i < fmu->output_count; ++i) {
      *out++ = ',';
      out = bare_print(out, fmu->outputs[i]);
    }
  }
  *out++ = '\n';
  fwrite(row, (size_t)(out - row), 1, csv);
}

int bare_loop(BareFmu* fmus, size_t count, long steps, double steps_per_second, FILE* csv) {
  const double length = 1 / steps_per_second;
  for (long step = 0; step < steps; ++step) {
    const double time = (double)step / steps_per_second;
    for (BareFmu* fmu = fmus; fmu < fmus + count; ++fmu) {
      double inputs[bare_most_ports];
      for (size_t i = 0; i < fmu->input_count; ++i) inputs[i] = *fmu->drivers[i];
      if ((fmu->input_count > 0 && fmu->set(fmu->instance, fmu->input_references, fmu->input_count, inputs) != fmi2OK) ||
          fmu->step(fmu->instance, time, length, fmi2True) != fmi2OK ||
          (fmu->output_count > 0 && fmu->get(fmu->instance, fmu->output_references, fmu->output_count, fmu->outputs) != fmi2OK)) {
        return 0;
      }
    }
    if (csv != NULL) write_row(fmus, count, (double)(step + 1) / steps_per_second, csv);
  }
  return 1;
}
