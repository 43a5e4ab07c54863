// The camera board's design in Verilator, down to its pins. Standard output is the far end of its serial line.
// Standard input has what the sensor does once it is set up: a 16-bit word for each of its clocks, with the
// levels of frame and line in the top two bits, and the data at the low end. Standard error gets each write to
// the sensor as a line. The arguments are the core's cycles in a bit of the line, and in a clock of the sensor,
// the level of that clock after the edge that counts, and the sensor's address.
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "Vboard.h"
#include "verilated.h"

struct Receiver {
    double bit;
    long heard_for = -1;
    int samples = 0, received = 0;

    void watch(bool line) {
        if (heard_for < 0 && !line) heard_for = samples = received = 0;
        if (heard_for < 0 || heard_for++ < (samples + 0.5) * bit) return;
        received |= line << samples;
        if (++samples < 10) return;
        if (line) std::putchar(received >> 1 & 0xff), std::fflush(stdout);
        heard_for = -1;
    }
};

struct I2cTarget {
    long address;
    bool scl = true, sda = true, pulls = false, chosen = false;
    int bits = 0, bytes = 0, received = 0;

    // Gives the level of SDA.
    bool watch(bool new_scl, bool new_sda) {
        if (scl && new_scl && sda != new_sda) {  // a start or a stop
            if (new_sda && chosen) std::fputs("\n", stderr);
            bits = bytes = 0, chosen = false;
        } else if (!scl && new_scl) {
            received = (received << 1 | new_sda) & 0xff, bits++;
        } else if (scl && !new_scl) {
            if (bits == 8 && bytes++ == 0) chosen = received == address << 1;
            pulls = bits == 8 && chosen;
            if (pulls) std::fprintf(stderr, "%02x ", bytes == 1 ? received >> 1 : received);
            bits %= 9;
        }
        scl = new_scl, sda = new_sda;
        return sda && !pulls;
    }
};

int main(int argc, char **argv) {
    if (argc != 5) return 2;
    Receiver host{std::atof(argv[1])};
    const double half_period = std::atof(argv[2]) / 2;
    const int counting_level = std::atoi(argv[3]);
    I2cTarget sensor{std::atol(argv[4])};
    VerilatedContext context;
    Vboard board{&context};
    board.rst = 0, board.pclk = counting_level;

    double next_edge = 0;
    for (long cycle = 0;; cycle++) {
        board.clk = 0, board.eval();
        board.clk = 1, board.eval();
        board.sda_level = sensor.watch(board.scl, board.sda);
        host.watch(board.tx);
        if (!board.done) next_edge = cycle + 10;
        for (; next_edge < cycle; next_edge += half_period) {
            board.pclk = !board.pclk, board.eval();
            if (board.pclk == counting_level) continue;
            uint16_t word;
            if (std::fread(&word, sizeof word, 1, stdin) != 1) return board.unanswered;
            board.frame = word >> 15, board.line = word >> 14 & 1, board.data = word & 0xfff;
            board.eval();
        }
    }
}
