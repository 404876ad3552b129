// A Verilated design, as the compiled loop and cocotb's main program see it. They know nothing else
// of it, so they are compiled once for all designs.
#pragma once

extern "C" {
void* model_create(const char* waves_path);
void model_destroy(void* model);
void model_eval(void* model);
// Settles the design, then lets half a clock cycle pass.
void model_advance(void* model);
// Where a port's value is kept and in how many bytes, or null if there is no such port.
void* model_port(void* model, const char* name, int* bytes);
}
