/* Prints a line for each frame from the core's interrupt: its number, its status, and cx, cy, a, b and theta.
 * soc.py defines the addresses, and CORE_IRQ. */
#include "ovalcore.h"

#define CSR(address) (*(volatile uint32_t *)(address))

static void put(char letter) {
    while (CSR(UART_TXFULL)) continue;
    CSR(UART_RXTX) = (uint32_t)letter;
}

static void put_text(const char *text) {
    while (*text) put(*text++);
}

static void put_whole(uint32_t number) {
    if (number >= 10) put_whole(number / 10);
    put((char)('0' + number % 10));
}

/* With four decimals, rounded toward 0. The CPU has no floating point. */
static void put_fixed(int32_t word, unsigned fraction) {
    uint32_t size = word < 0 ? -(uint32_t)word : (uint32_t)word;
    put_text(word < 0 ? " -" : " ");
    put_whole(size >> fraction);
    put('.');
    for (int digit = 0; digit < 4; digit++) {
        size = (size & ((1u << fraction) - 1)) * 10;
        put((char)('0' + (size >> fraction)));
    }
}

__attribute__((interrupt)) static void on_interrupt(void) {
    ovalcore_record records[OVALCORE_MOST_RECORDS];
    unsigned count;
    while ((count = ovalcore_read_packet(CORE_BASE, records, OVALCORE_MOST_RECORDS))) {
        const ovalcore_end *end = &records[count - 1].end;
        const ovalcore_found *pupil = &records[0].found;
        put_whole(end->sequence);
        if (end->answers) {
            put_text(ovalcore_status(pupil->header) == OVALCORE_STATUS_OK ? " ok" : " weak");
            put_fixed(pupil->cx, OVALCORE_LENGTH_FRACTION);
            put_fixed(pupil->cy, OVALCORE_LENGTH_FRACTION);
            put_fixed(pupil->a, OVALCORE_LENGTH_FRACTION);
            put_fixed(pupil->b, OVALCORE_LENGTH_FRACTION);
            put_fixed(pupil->theta, OVALCORE_ANGLE_FRACTION);
        } else {
            put_text(ovalcore_flags(end->header) & OVALCORE_FRAME_SHUT ? " blink" : " none");
        }
        put_text("\r\n");
    }
}

__attribute__((used)) static void run(void) {
    if (ovalcore_listen(CORE_BASE)) {
        CSR(OVALCORE_EV_ENABLE) = 1;
        __asm__ volatile("csrw mtvec, %0" : : "r"(on_interrupt));
        __asm__ volatile("csrw 0xbc0, %0" : : "r"(1u << CORE_IRQ)); /* VexRiscv's mask of LiteX's interrupts */
        __asm__ volatile("csrw mie, %0" : : "r"(1u << 11));         /* external interrupts */
        __asm__ volatile("csrsi mstatus, 8");
    } else {
        put_text("ovalcore.h is of another build\r\n");
    }
    for (;;) (void)CSR(UART_TXFULL); /* an empty loop would hold back the last store */
}

/* The CPU starts here. The program has no static data to set up. */
__attribute__((naked, section(".start"))) void _start(void) {
    __asm__("li sp, %0\n j run" : : "i"(STACK_TOP));
}
