/* Uses each register of probe.hpp, and at last one that it does not have. */
int main(void) {
  volatile unsigned* const probe = (volatile unsigned*)0x60000000;
  probe[0] = 7;
  probe[0] = probe[1];
  probe[0] = 100 + probe[2];
  probe[3] = 0;
  probe[0] = 200;
  for (volatile int i = 0; i < 100000; ++i) {
  }
  return probe[4];
}
