// Clocks driver.v in Verilator. This is several times faster than a clock with delays.
#include "Vdriver.h"
#include "verilated.h"
#if VM_COVERAGE
#include "verilated_cov.h"
#endif

int main() {
    VerilatedContext context;
    Vdriver driver{&context};
    driver.clk = 0;
    while (!context.gotFinish()) {
        driver.eval();
        driver.clk = !driver.clk;
    }
    driver.final();
#if VM_COVERAGE
    context.coveragep()->write("coverage.dat");
#endif
}
