#include "by_hand.h"

void run_thermostat(struct thermostat* chart, const double* inputs, long count) {
  for (long i = 0; i < count; ++i) {
    const double u = inputs[i];
    ++chart->ticks;
    switch (chart->mode) {
      case OFF:
        if (u < 18) {
          chart->mode = HEATING;
          chart->stage = LOW;
          chart->ticks = 0;
          chart->power = 1;
        } else if (u > 26) {
          chart->mode = COOLING;
          chart->power = -1;
        }
        break;
      case HEATING:
        if (u > 21) {
          chart->mode = OFF;
          chart->power = 0;
          break;
        }
        chart->energy += chart->power;
        switch (chart->stage) {
          case LOW:
            if (chart->ticks >= 5 && u < 17) {
              chart->stage = HIGH;
              chart->power = 3;
            }
            break;
          case HIGH:
            if (u < 11) {
              chart->mode = FAULT;
              chart->ticks = 0;
              chart->power = 0;
              chart->faults += 1;
            } else if (u > 19) {
              chart->stage = LOW;
              chart->ticks = 0;
              chart->power = 1;
            }
            break;
        }
        break;
      case COOLING:
        if (u < 23) {
          chart->mode = OFF;
          chart->power = 0;
        } else {
          chart->energy += 2;
        }
        break;
      case FAULT:
        if (chart->ticks >= 20) {
          chart->mode = OFF;
          chart->power = 0;
        }
        break;
    }
  }
}

#define LEAF(number, next)                 \
  case number:                             \
    if (u > -1 - (number)) {               \
      chart->leaf = (next);                \
      chart->v0 = chart->v0 * 0.5 + (next); \
    }                                      \
    break;
#define FOUR_LEAVES(first, next) \
  LEAF(first, first + 1) LEAF(first + 1, first + 2) LEAF(first + 2, first + 3) LEAF(first + 3, next)

void run_ring(struct ring* chart, const double* inputs, long count) {
  for (long i = 0; i < count; ++i) {
    const double u = inputs[i];
    switch (chart->leaf) {
      FOUR_LEAVES(1, 5)
      FOUR_LEAVES(5, 9)
      FOUR_LEAVES(9, 13)
      FOUR_LEAVES(13, 1)
      default: chart->leaf = 1, chart->v0 = 1;
    }
  }
}
