// Compiled with each design. The build defines PORTS as PORT(clk) PORT(rst) ...
#include "model.h"

#include <cstring>

#include "Vdesign.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace {

struct Context : VerilatedContext {
    Context() {
        threads(1);  // Otherwise it starts an idle thread for each core.
        traceEverOn(VM_TRACE);
    }
};

struct Model {
    Context context;
    Vdesign top{&context, ""};
#if VM_TRACE
    VerilatedVcdC waves;
#endif
};

}  // namespace

void* model_create([[maybe_unused]] const char* waves_path) {
    auto* model = new Model;
#if VM_TRACE
    model->top.trace(&model->waves, 99);
    model->waves.open(waves_path);
#endif
    return model;
}

void model_destroy(void* handle) {
    auto* model = static_cast<Model*>(handle);
    Verilated::threadContextp(&model->context);
    delete model;
}

void model_eval(void* model) { static_cast<Model*>(model)->top.eval(); }

void model_advance(void* handle) {
    auto* model = static_cast<Model*>(handle);
    model->top.eval();
#if VM_TRACE
    model->waves.dump(model->context.time());
    model->context.timeInc(5);  // ns, so that waveforms show a 100 MHz clock
#endif
}

void* model_port(void* model, const char* name, int* bytes) {
    Vdesign& top = static_cast<Model*>(model)->top;
#define PORT(port) \
    if (!std::strcmp(name, #port)) return *bytes = sizeof top.port, &top.port;
    PORTS
    return nullptr;
}
