// Clocks player.v in Verilator. This is several times faster than a clock with delays.
#include "Vplayer.h"
#include "verilated.h"
#if VM_COVERAGE
#include "verilated_cov.h"
#endif

int main() {
    VerilatedContext context;
    Vplayer player{&context};
    player.clk = 0;
    while (!context.gotFinish()) {
        player.eval();
        player.clk = !player.clk;
    }
    player.final();
#if VM_COVERAGE
    context.coveragep()->write("coverage.dat");
#endif
}
