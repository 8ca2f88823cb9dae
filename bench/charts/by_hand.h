#pragma once

/* Two charts as one would write them in C. Each function takes one step for each input. */

#ifdef __cplusplus
extern "C" {
#endif

enum mode { OFF, HEATING, COOLING, FAULT };
enum stage { LOW, HIGH };

/* thermostat.mdl, once it has been entered. */
struct thermostat {
  enum mode mode;
  enum stage stage;
  long ticks;
  double power;
  double energy;
  double faults;
};
void run_thermostat(struct thermostat* chart, const double* inputs, long count);

/* What `tools/make-chart --states 16` writes. */
struct ring {
  int leaf;
  double v0;
};
void run_ring(struct ring* chart, const double* inputs, long count);

#ifdef __cplusplus
}
#endif
