#include "bus.h"

#include "stm32f405.h"

enum { ID_SHIFT = 21 };

void bus_start(uint32_t received_id) {
  set_pin_function(GPIOB, 8, 9);
  set_pin_function(GPIOB, 9, 9);
  RCC->APB1ENR |= RCC_APB1ENR_CAN1EN;
  CAN1->MCR = CAN_MCR_INRQ;
  while (!(CAN1->MSR & CAN_MSR_INAK)) {
  }
  /* 42 MHz by 6, and a bit of 1 + 11 + 2 quanta. */
  CAN1->BTR = (2 - 1) << 20 | (11 - 1) << 16 | (6 - 1);

  CAN1->FMR |= CAN_FMR_FINIT;
  CAN1->FS1R = 1;
  CAN1->FR[0][0] = received_id << ID_SHIFT;
  CAN1->FR[0][1] = ~1u;
  CAN1->FA1R = 1;
  CAN1->FMR &= ~(uint32_t)CAN_FMR_FINIT;

  CAN1->IER = CAN_IER_FMPIE0;
  enable_interrupt(CAN1_RX0_IRQn, 1);
  CAN1->MCR = 0;
  while (CAN1->MSR & CAN_MSR_INAK) {
  }
}

void bus_send(uint32_t id, unsigned size, uint64_t data) {
  if (!(CAN1->TSR & CAN_TSR_TME0)) return;
  CAN1->TX[0].DTR = size;
  CAN1->TX[0].DLR = (uint32_t)data;
  CAN1->TX[0].DHR = (uint32_t)(data >> 32);
  CAN1->TX[0].IR = id << ID_SHIFT | CAN_IR_TXRQ;
}

uint64_t bus_take(void) {
  const uint64_t data = (uint64_t)CAN1->RX[0].DHR << 32 | CAN1->RX[0].DLR;
  CAN1->RFR[0] = CAN_RFR_RFOM;
  return data;
}
