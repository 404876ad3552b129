// The board, played by Verilator: each access is a transaction on the modem's AXI4-Lite port.
#include "platform.h"

#include <cstdio>
#include <cstdlib>

#include "Vexample_modem.h"

namespace {

using Modem = Vexample_modem;

// One cycle. A valid falls once its ready has been seen at the edge.
void tick(Modem &m) {
    m.aclk = 0;
    m.eval();
    const bool aw = m.s_axi_awready, w = m.s_axi_wready, ar = m.s_axi_arready;
    m.aclk = 1;
    m.eval();
    m.s_axi_awvalid &= !aw;
    m.s_axi_wvalid &= !w;
    m.s_axi_arvalid &= !ar;
}

void await_response(Modem &m, const CData &valid, const CData &response, uint32_t offset) {
    for (int cycles = 0; !valid && cycles < 2000; cycles++) tick(m);
    if (!valid || response) {
        std::fprintf(stderr, "bus error at 0x%03X\n", offset);
        std::exit(EXIT_FAILURE);
    }
}

}  // namespace

void *platform_open(void) {
    static Modem m;
    m.s_axi_bready = m.s_axi_rready = 1;
    m.aresetn = 0;
    tick(m);
    m.aresetn = 1;
    return &m;
}

uint32_t platform_read(void *context, uint32_t offset) {
    Modem &m = *static_cast<Modem *>(context);
    m.s_axi_araddr = offset;
    m.s_axi_arvalid = 1;
    await_response(m, m.s_axi_rvalid, m.s_axi_rresp, offset);
    const uint32_t word = m.s_axi_rdata;
    tick(m);
    return word;
}

void platform_write(void *context, uint32_t offset, uint32_t word) {
    Modem &m = *static_cast<Modem *>(context);
    m.s_axi_awaddr = offset;
    m.s_axi_wdata = word;
    m.s_axi_wstrb = 0xF;
    m.s_axi_awvalid = m.s_axi_wvalid = 1;
    await_response(m, m.s_axi_bvalid, m.s_axi_bresp, offset);
    tick(m);
}

int platform_irq(void *context) { return static_cast<Modem *>(context)->irq; }
