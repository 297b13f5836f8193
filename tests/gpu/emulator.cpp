/* A stand-in for a GPU: a process of its own, built with sanitizers, that holds memory and runs kernels.
 *
 * emulator.py writes the kernels into kernels.inc and their list into registry.inc, and sends commands on stdin. */
#include <sanitizer/common_interface_defs.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#include <type_traits>
#include <utility>

static void require(bool condition, const char *complaint) {
    if (condition) return;
    fprintf(stderr, "%s\n", complaint);
    _Exit(1);
}

/* ---- What CUDA gives a kernel ---- */

#define __global__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)

static struct {
    unsigned x, y;
} threadIdx, blockIdx, blockDim;

static int __popcll(unsigned long long mask) { return __builtin_popcountll(mask); }
static int __ffsll(long long mask) { return __builtin_ffsll(mask); }
static int __clz(int value) { return value ? __builtin_clz(value) : 32; }
static unsigned atomicOr(unsigned *target, unsigned bits) { return std::exchange(*target, *target | bits); }

/* ---- Threads ---- */

enum { MAX_THREADS = 1024, MAX_ARGUMENTS = 8, STACK_SIZE = 1 << 16 };

static void (*kernel)(const uint64_t *);
static uint64_t arguments[MAX_ARGUMENTS];

static struct Fibre {
    ucontext_t context;
    void *stack;
    bool has_ended;
} fibres[MAX_THREADS], *running;

static ucontext_t scheduler;
static const void *scheduler_stack;
static size_t scheduler_stack_size;

static void __syncthreads() {
    require(running, "a barrier is not reached by every thread");
    void *saved;
    __sanitizer_start_switch_fiber(&saved, scheduler_stack, scheduler_stack_size);
    swapcontext(&running->context, &scheduler);
    __sanitizer_finish_switch_fiber(saved, nullptr, nullptr);
}

static void run_fibre() {
    __sanitizer_finish_switch_fiber(nullptr, &scheduler_stack, &scheduler_stack_size);
    kernel(arguments);
    running->has_ended = true;
    __sanitizer_start_switch_fiber(nullptr, scheduler_stack, scheduler_stack_size);
    setcontext(&scheduler);
}

/* Runs a thread as far as its next barrier. True if it ended instead. */
static bool advance(unsigned thread, bool from_start) {
    Fibre &fibre = fibres[thread];
    if (from_start) {
        if (!fibre.stack) fibre.stack = malloc(STACK_SIZE);
        getcontext(&fibre.context);
        fibre.context.uc_stack = {.ss_sp = fibre.stack, .ss_flags = 0, .ss_size = STACK_SIZE};
        makecontext(&fibre.context, run_fibre, 0);
        fibre.has_ended = false;
    }
    threadIdx.x = thread, running = &fibre;
    void *saved;
    __sanitizer_start_switch_fiber(&saved, fibre.stack, STACK_SIZE);
    swapcontext(&scheduler, &fibre.context);
    __sanitizer_finish_switch_fiber(saved, nullptr, nullptr);
    running = nullptr;
    return fibre.has_ended;
}

static unsigned nth(unsigned turn, unsigned count, bool backward) { return backward ? count - 1 - turn : turn; }

static void run_group(bool backward) {
    for (bool is_first = true, has_ended = false; !has_ended; is_first = false) {
        has_ended = advance(nth(0, blockDim.x, backward), is_first);
        for (unsigned turn = 1; turn < blockDim.x; turn++) {
            threadIdx.x = nth(turn, blockDim.x, backward);
            if (is_first && has_ended) kernel(arguments); /* with no barrier there is no need of a stack each */
            else require(advance(threadIdx.x, is_first) == has_ended, "a barrier is not reached by every thread");
        }
    }
}

/* ---- Kernels ---- */

struct Kernel {
    const char *name;
    void (*run)(const uint64_t *);
    void (*describe)();
};

template <auto function> struct Signature;
template <typename... Elements, void (*function)(Elements *...)> struct Signature<function> {
    static void run(const uint64_t *addresses) {
        [&]<size_t... index>(std::index_sequence<index...>) {
            function((Elements *)addresses[index]...);
        }(std::index_sequence_for<Elements...>());
    }

    /* As NumPy names types, with V for a structure. */
    static void describe() {
        (printf(" %c%zu", std::is_class_v<Elements> ? 'V' : "ui"[std::is_signed_v<Elements>], sizeof(Elements)), ...);
    }
};

#include "kernels.inc"

#define KERNEL(name) {#name, Signature<name>::run, Signature<name>::describe},
static const Kernel kernels[] = {
#include "registry.inc"
};

/* ---- Commands ---- */

enum Command { ALLOCATE, FREE, WRITE, READ, LAUNCH };

static void receive(void *target, size_t size) {
    if (fread(target, 1, size, stdin) != size) _Exit(0);
}

static uint64_t word() {
    uint64_t value;
    receive(&value, sizeof value);
    return value;
}

static void launch() {
    kernel = kernels[word()].run;
    const bool backward = word();
    const unsigned across = word(), down = word();
    blockDim.x = word();
    receive(arguments, word() * sizeof *arguments);
    for (unsigned turn = 0; turn < across * down; turn++) {
        const unsigned group = nth(turn, across * down, backward);
        blockIdx = {group % across, group / across};
        run_group(backward);
    }
}

static void obey(Command command) {
    if (command == LAUNCH) return launch();
    void *memory = command == ALLOCATE ? nullptr : (void *)word();
    if (command == FREE) return free(memory);
    const size_t size = word();
    if (command == WRITE) return receive(memory, size);
    if (command == ALLOCATE) memory = memset(malloc(size), 0xA5, size);
    if (command == ALLOCATE) fwrite(&memory, sizeof memory, 1, stdout);
    else fwrite(memory, 1, size, stdout);
    fflush(stdout);
}

int main() {
    for (const Kernel &each : kernels) printf("%s", each.name), each.describe(), printf(";");
    printf("\n"), fflush(stdout);
    for (;;) obey((Command)word());
}
