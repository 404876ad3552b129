// What cocotb's main program asks of a Verilated class, answered by whichever design is linked in.
#pragma once

#include <cstdint>

#include "model.h"

class Vtop {
    void* model = model_create(nullptr);

  public:
    explicit Vtop(const char*) {}
    void eval_step() { model_eval(model); }
    void eval_end_step() {}
    void final() {}
    // The designs hold no delays, so all timing comes from cocotb.
    bool eventsPending() { return false; }
    uint64_t nextTimeSlot() { return 0; }
};
