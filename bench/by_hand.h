#pragma once

/* Forward Euler for the machines of models/Bench.mo, as an engineer who cares for speed would write
 * it: parameters stay variable, and whatever depends on them alone is computed before the loop. */

#ifdef __cplusplus
extern "C" {
#endif

struct DcMotor {
  double voltage, resistance, inductance, k, inertia, linear, quadratic;
  double current, speed, angle;
};

struct Pmsm {
  double amplitude, frequency, pole_pairs, resistance, ld, lq, flux, inertia, linear, quadratic;
  double id, iq, speed, angle;
  long steps_taken;
};

void step_dc_motor(struct DcMotor* motor, double step, long count);
void step_pmsm(struct Pmsm* motor, double step, long count);

#ifdef __cplusplus
}
#endif
