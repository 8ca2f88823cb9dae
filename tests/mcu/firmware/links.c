#include "common.h"

/* 100,000 bit/s */
static void start_usart(void) {
  RCC->APB1ENR |= RCC_APB1ENR_USART2EN;
  USART2->BRR = 160;
  USART2->CR1 = USART_CR1_UE | USART_CR1_TE | USART_CR1_RE | USART_CR1_RXNEIE;
  set_pin_function(GPIOA, 2, 7);
  set_pin_function(GPIOA, 3, 7);
}

static void note_byte(void) { note(USART2->DR); }
static void answer_byte(void) { USART2->DR = USART2->DR + 1; }

void run_talk(void) {
  static const char text[] = "HAAL";
  start_usart();
  handle_interrupt(USART2_IRQn, 0, note_byte);
  spin(1000);
  RCC->AHB1ENR |= RCC_AHB1ENR_DMA1EN;
  DMA1->S[6].PAR = (uint32_t)&USART2->DR;
  DMA1->S[6].M0AR = (uint32_t)text;
  DMA1->S[6].NDTR = 4;
  DMA1->S[6].CR = DMA_CR_CHANNEL(4) | DMA_CR_MINC | DMA_CR_TO_PERIPHERAL | DMA_CR_EN;
  USART2->CR3 = USART_CR3_DMAT;
}

void run_echo(void) {
  start_usart();
  handle_interrupt(USART2_IRQn, 0, answer_byte);
}

/* SPI1 is the master and SPI2 the slave, both with the bits of `argument` in CR1. */
void run_spi_pair(void) {
  RCC->APB2ENR |= RCC_APB2ENR_SPI1EN;
  RCC->APB1ENR |= RCC_APB1ENR_SPI2EN;
  for (unsigned k = 0; k < 3; ++k) {
    set_pin_function(GPIOA, 5 + k, 5);
    set_pin_function(GPIOB, 13 + k, 5);
  }
  SPI1->CR1 = argument | 3 << 3 | SPI_CR1_MSTR | SPI_CR1_SSM | SPI_CR1_SSI | SPI_CR1_SPE;
  spin(10);
  SPI2->CR1 = argument | SPI_CR1_SSM | SPI_CR1_SPE;
  for (uint32_t word = 0; word < 2; ++word) {
    SPI2->DR = 0x12C5 + word;
    SPI1->DR = 0x8E31 + word;
    while (!(SPI1->SR & SPI_SR_RXNE) || !(SPI2->SR & SPI_SR_RXNE)) {
    }
    note(SPI1->DR);
    note(SPI2->DR);
  }
}

/* 500,000 bit/s */
static void start_can(uint32_t mode) {
  RCC->APB1ENR |= RCC_APB1ENR_CAN1EN;
  CAN1->MCR = CAN_MCR_INRQ;
  while (!(CAN1->MSR & CAN_MSR_INAK)) {
  }
  CAN1->BTR = mode | 2 << 20 | 11 << 16 | 1;
  CAN1->MCR = 0;
}

static void post(int mailbox, uint32_t head, uint32_t data) {
  CAN1->TX[mailbox].DTR = 4;
  CAN1->TX[mailbox].DLR = data;
  CAN1->TX[mailbox].IR = head | CAN_IR_TXRQ;
}

static void note_frames(void) {
  for (int fifo = 0; fifo < 2; ++fifo) {
    if (!(CAN1->RFR[fifo] & CAN_RFR_FMP)) continue;
    note(100 * fifo + (CAN1->RX[fifo].DTR >> 8 & 0xFF));
    note(CAN1->RX[fifo].DLR);
    CAN1->RFR[fifo] = CAN_RFR_RFOM;
  }
}

/* Bank 0 lists 0x10 to 0x13. Bank 1 takes the extended 0x5xx into the second FIFO. */
static void listen(void) {
  CAN1->FM1R = 1;
  CAN1->FS1R = CAN1->FFA1R = 2;
  CAN1->FR[0][0] = 0x10 << 5 | 0x11 << 21;
  CAN1->FR[0][1] = 0x12 << 5 | 0x13 << 21;
  CAN1->FR[1][0] = 0x500 << 3 | 4;
  CAN1->FR[1][1] = ~(0xFFu << 3);
  CAN1->FA1R = 3;
  CAN1->FMR &= ~CAN_FMR_FINIT;
  CAN1->IER = CAN_IER_FMPIE0 | BIT(4);
  handle_interrupt(CAN1_RX0_IRQn, 0, note_frames);
  handle_interrupt(CAN1_RX1_IRQn, 0, note_frames);
}

void run_can_loop(void) {
  start_can(BIT(30));
  listen();
  post(0, 0x14 << 21, 1);
  post(1, 0x12 << 21, 2);
  post(2, 0x5AB << 3 | 4, 3);
}

/* Sends the identifiers `argument` and the one after the next. */
void run_can_node(void) {
  start_can(0);
  listen();
  spin(1000);
  post(0, (argument + 2) << 21, argument + 2);
  post(1, argument << 21, argument);
  spin(16000);
  note(CAN1->TSR & 0x0303);
  note(CAN1->ESR);
}
