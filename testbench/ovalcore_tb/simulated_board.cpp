// The board design in Verilator, with standard input and output as the far end of its serial line.
// The argument is the length of the host's bit in clock cycles, which need not be whole.
#include <poll.h>
#include <unistd.h>

#include <cstdlib>

#include "Vboard.h"
#include "verilated.h"

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    const double bit = std::atof(argv[1]);
    VerilatedContext context;
    Vboard board{&context};
    board.rst = 0;
    int sending = -1, received = 0;  // `sending` has the start and stop bits
    double sent_for = 0;
    long heard_for = -1, samples = 0, quiet = 0;

    for (long cycle = 0;; cycle++) {
        // Sleeps when nothing can happen without the host.
        quiet = board.busy || sending >= 0 || heard_for >= 0 ? 0 : quiet + 1;
        const bool finished = sending >= 0 && sent_for >= 10 * bit;
        if (finished) sending = -1, sent_for -= 10 * bit;
        pollfd input{STDIN_FILENO, POLLIN, 0};
        if (sending < 0 && (finished || cycle % 256 == 0) && poll(&input, 1, quiet > 20 * bit ? -1 : 0) > 0) {
            unsigned char byte;
            if (read(STDIN_FILENO, &byte, 1) != 1) return 0;
            sending = 1 << 9 | byte << 1;
        }
        board.rx = sending < 0 || sending >> int(sent_for++ / bit) & 1;

        board.clk = 0, board.eval();
        board.clk = 1, board.eval();

        if (heard_for < 0 && !board.tx) heard_for = samples = received = 0;
        if (heard_for >= 0 && heard_for++ >= (samples + 0.5) * bit) {
            received |= board.tx << samples;
            if (++samples == 10) {
                const unsigned char byte = received >> 1;
                if (board.tx && write(STDOUT_FILENO, &byte, 1) != 1) return 0;
                heard_for = -1;
            }
        }
    }
}
