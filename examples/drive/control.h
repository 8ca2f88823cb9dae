/* Field-oriented speed control: the law of control.mo, as the code that ships. It knows no
 * hardware and needs no library, so the same source serves every level of the rig. */
#pragma once

#define CONTROL_PERIOD 50e-6f /* s */
#define CONTROL_POLE_PAIRS 4

/* Parameters. */
extern float targetSpeed; /* rpm */
extern float stepTime;    /* s */

/* Measured at the start of a period, before control_step. */
extern float current[3]; /* A */
extern float angle;      /* rad, of the shaft; whole turns do not matter */
extern float speed;      /* rpm */

/* Results of control_step. */
extern float setpoint; /* rpm */
extern float duty[3];  /* from 0 to 1, for the next period */

void control_init(void);
/* Once in each CONTROL_PERIOD, the first time at time zero. */
void control_step(void);
