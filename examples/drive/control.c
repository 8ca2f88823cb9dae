#include "control.h"

#include <stdint.h>

#define PI 3.14159265f
#define ROOT3 1.73205081f
#define RPM (PI / 30)

#define CURRENT_LIMIT 12.0f       /* A */
#define CURRENT_BANDWIDTH 5000.0f /* rad/s */
#define SPEED_BANDWIDTH 400.0f    /* rad/s */

/* What the controller assumes about the plant, in SI units. */
#define SUPPLY 48.0f
#define RS 0.35f
#define LD 0.8e-3f
#define LQ 1e-3f
#define MAGNET_FLUX 0.025f
#define INERTIA 4e-4f

float targetSpeed = 1500;
float stepTime = 0.01f;

float current[3];
float angle;
float speed;

float setpoint;
float duty[3];

typedef struct {
  float gain;
  float integral_gain; /* per period */
  float limit;
  float integral;
} Loop;

typedef struct {
  float x;
  float y;
} Vector;

static Loop speed_loop;
static Loop d_loop;
static Loop q_loop;
static uint32_t periods;

static Loop make_loop(float gain, float integral_time, float limit) {
  return (Loop){gain, gain * CONTROL_PERIOD / integral_time, limit, 0};
}

/* The integral rests while the output is at a limit, so it does not wind up. */
static inline float run_loop(Loop* loop, float error) {
  const float output = loop->gain * error + loop->integral;
  if (output >= loop->limit) return loop->limit;
  if (output <= -loop->limit) return -loop->limit;
  loop->integral += loop->integral_gain * error;
  return output;
}

/* The cosine and sine, by Taylor's series within an eighth of a turn of the nearest axis. */
static inline Vector direction(float radians) {
  const int32_t quarter = (int32_t)(radians * (2 / PI) + (radians < 0 ? -0.5f : 0.5f));
  const float rest = radians - (float)quarter * (PI / 2);
  const float square = rest * rest;
  const float cosine = 1 - square * (1.0f / 2 - square * (1.0f / 24 - square * (1.0f / 720)));
  const float sine =
      rest * (1 - square * (1.0f / 6 - square * (1.0f / 120 - square * (1.0f / 5040))));
  const Vector near = quarter & 1 ? (Vector){-sine, cosine} : (Vector){cosine, sine};
  return quarter & 2 ? (Vector){-near.x, -near.y} : near;
}

static inline Vector rotate(Vector vector, float radians) {
  const Vector turn = direction(radians);
  return (Vector){turn.x * vector.x - turn.y * vector.y, turn.y * vector.x + turn.x * vector.y};
}

static inline float larger(float a, float b) { return a > b ? a : b; }
static inline float smaller(float a, float b) { return a < b ? a : b; }

/* Space-vector modulation of a voltage in the stator's frame. */
static inline void modulate(Vector voltage) {
  const float a = voltage.x;
  const float b = -voltage.x / 2 + (ROOT3 / 2) * voltage.y;
  const float c = -voltage.x / 2 - (ROOT3 / 2) * voltage.y;
  const float middle = (larger(a, larger(b, c)) + smaller(a, smaller(b, c))) / 2;
  const float phases[3] = {a, b, c};
  for (int k = 0; k < 3; ++k) {
    duty[k] = smaller(larger(0.5f + (phases[k] - middle) * (1 / SUPPLY), 0), 1);
  }
}

void control_init(void) {
  const float torque_constant = 1.5f * CONTROL_POLE_PAIRS * MAGNET_FLUX;
  speed_loop =
      make_loop(SPEED_BANDWIDTH * INERTIA / torque_constant, 4 / SPEED_BANDWIDTH, CURRENT_LIMIT);
  d_loop = make_loop(CURRENT_BANDWIDTH * LD, LD / RS, SUPPLY / ROOT3);
  q_loop = make_loop(CURRENT_BANDWIDTH * LQ, LQ / RS, SUPPLY / ROOT3);
  periods = 0;
  setpoint = 0;
  duty[0] = duty[1] = duty[2] = 0.5f;
}

void control_step(void) {
  if (((float)periods + 0.5f) * CONTROL_PERIOD > stepTime) {
    setpoint = targetSpeed;
  } else {
    ++periods;
  }

  const float field_angle = CONTROL_POLE_PAIRS * angle;
  const float field_speed = (CONTROL_POLE_PAIRS * RPM) * speed;
  const Vector stator = {(2 * current[0] - current[1] - current[2]) * (1.0f / 3),
                         (current[1] - current[2]) * (1 / ROOT3)};
  const Vector rotor = rotate(stator, -field_angle);

  const float wanted = run_loop(&speed_loop, (setpoint - speed) * RPM);
  /* The voltages of rotation are fed forward, at the angle that the rotor will have while they
   * act. */
  const Vector voltage = {
      run_loop(&d_loop, -rotor.x) - field_speed * LQ * rotor.y,
      run_loop(&q_loop, wanted - rotor.y) + field_speed * (LD * rotor.x + MAGNET_FLUX)};
  modulate(rotate(voltage, field_angle + (1.5f * CONTROL_PERIOD) * field_speed));
}
