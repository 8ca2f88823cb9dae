#include "by_hand.h"

#include <math.h>

void step_dc_motor(struct DcMotor* motor, double step, long count) {
  const struct DcMotor m = *motor;
  const double by_inductance = step / m.inductance;
  const double by_inertia = step / m.inertia;
  double current = m.current, speed = m.speed, angle = m.angle;
  for (long n = 0; n < count; ++n) {
    const double voltage = m.voltage - m.resistance * current - m.k * speed;
    const double torque = m.k * current - (m.linear + m.quadratic * fabs(speed)) * speed;
    angle += step * speed;
    current += by_inductance * voltage;
    speed += by_inertia * torque;
  }
  motor->current = current;
  motor->speed = speed;
  motor->angle = angle;
}

void step_pmsm(struct Pmsm* motor, double step, long count) {
  const struct Pmsm m = *motor;
  const double by_ld = step / m.ld, by_lq = step / m.lq, by_inertia = step / m.inertia;
  const double omega = 2 * M_PI * m.frequency;
  double id = m.id, iq = m.iq, speed = m.speed, angle = m.angle;
  for (long n = m.steps_taken; n < m.steps_taken + count; ++n) {
    const double phase = omega * ((double)n * step);
    const double a = m.amplitude * cos(phase);
    const double b = m.amplitude * cos(phase - 2 * M_PI / 3);
    const double c = m.amplitude * cos(phase - 4 * M_PI / 3);
    const double alpha = (2 * a - b - c) * (1.0 / 3), beta = (b - c) * (1 / sqrt(3));
    const double sine = sin(m.pole_pairs * angle), cosine = cos(m.pole_pairs * angle);
    const double vd = cosine * alpha + sine * beta, vq = cosine * beta - sine * alpha;
    const double electrical = m.pole_pairs * speed;
    const double torque = 1.5 * m.pole_pairs * (m.flux + (m.ld - m.lq) * id) * iq;
    const double load = (m.linear + m.quadratic * fabs(speed)) * speed;
    const double next_id = id + by_ld * (vd - m.resistance * id + electrical * m.lq * iq);
    iq += by_lq * (vq - m.resistance * iq - electrical * (m.ld * id + m.flux));
    id = next_id;
    angle += step * speed;
    speed += by_inertia * (torque - load);
  }
  motor->id = id;
  motor->iq = iq;
  motor->speed = speed;
  motor->angle = angle;
  motor->steps_taken += count;
}
