/* A small pre-emptive kernel. Its tasks are unprivileged, and have their own stacks and their own
 * floating-point registers. */
#include "common.h"

typedef struct {
  uint32_t* stack;
  const char* name;
} Task;

static uint32_t stacks[2][256] __attribute__((aligned(8)));
static Task tasks[2] = {{0, "periodic"}, {0, "background"}};
Task* volatile running_task;
static Task* volatile chosen_task;

volatile float sums[2];
volatile uint32_t mismatches;

__attribute__((naked)) static void switch_tasks(void) {
  __asm volatile(
      "mrs r0, psp\n ldr r2, =running_task\n ldr r1, [r2]\n cbz r1, 1f\n"
      "tst lr, #16\n it eq\n vstmdbeq r0!, {s16-s31}\n stmdb r0!, {r4-r11, lr}\n str r0, [r1]\n"
      "1: ldr r1, =%c0\n ldr r1, [r1]\n str r1, [r2]\n ldr r0, [r1]\n"
      "ldmia r0!, {r4-r11, lr}\n tst lr, #16\n it eq\n vldmiaeq r0!, {s16-s31}\n"
      "msr psp, r0\n movs r0, #1\n msr control, r0\n bx lr\n .ltorg" ::"i"(&chosen_task));
}

static void choose(Task* task) {
  chosen_task = task;
  SCB->ICSR = SCB_ICSR_PENDSVSET;
}

static void wake_periodic(void) { choose(&tasks[0]); }
static void block_periodic(void) { choose(&tasks[1]); }

static void periodic(void) {
  for (float sum = 0;; sums[0] = sum += 0.25f) {
    spin(1600);
    __asm volatile("svc 0" ::: "memory");
  }
}

/* It keeps one count in a floating-point register and one in an integer register. */
static void background(void) {
  uint32_t count = 0;
  for (float sum = 0;; sums[1] = sum += 1) {
    __asm volatile("" : "+t"(sum), "+r"(count));
    if ((uint32_t)sum != count++) ++mismatches;
  }
}

void run_kernel(void) {
  void (*const entries[2])(void) = {periodic, background};
  for (int i = 0; i < 2; ++i) {
    uint32_t* frame = &stacks[i][256 - 8];
    frame[6] = (uint32_t)entries[i];
    frame[7] = BIT(24);
    frame[-1] = 0xFFFFFFFD;
    tasks[i].stack = frame - 9;
  }
  SCB->SHP[PENDABLE - 4] = 0xF0;
  handle(PENDABLE, switch_tasks);
  handle(SYSTEM_TICK, wake_periodic);
  handle(SUPERVISOR_CALL, block_periodic);
  start_system_tick(16000);
  choose(&tasks[1]);
}
