#include "agent/system/crash.h"

#include "agent/system/log.h"

#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <unistd.h>

enum { SIGNAL_STACK_SIZE = 64 * 1024 };

static struct fatal_signal {
    int number;
    const char *name;
    struct sigaction former; /* The default, or a sanitizer's. */
} fatal_signals[] = {
    {.number = SIGSEGV, .name = "SIGSEGV"},
    {.number = SIGBUS, .name = "SIGBUS"},
    {.number = SIGFPE, .name = "SIGFPE"},
    {.number = SIGILL, .name = "SIGILL"},
    {.number = SIGTRAP, .name = "SIGTRAP"},
    {.number = SIGABRT, .name = "SIGABRT"},
    {.name = NULL},
};

static _Thread_local struct crash_context current;

struct crash_context crash_set_context(struct crash_context context) {
    struct crash_context former = current;
    current = context;
    return former;
}

/* A log that nobody reads must not keep the process from dying, and so from being restarted. */
static void name_the_codec(const char *signal_name) {
    const char *const parts[] = {
        "error: crashed (",
        signal_name,
        ") inside the codec \"",
        current.codec,
        "\" of the device \"",
        current.device,
        "\"\n",
    };
    char line[512];
    size_t length = 0;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        for (const char *c = parts[i]; c && *c && length < sizeof line; c++) {
            line[length++] = *c;
        }
    }
    if (poll(&(struct pollfd){STDERR_FILENO, POLLOUT, 0}, 1, 1000) > 0) {
        (void)!write(STDERR_FILENO, line, length);
    }
}

static void on_fatal_signal(int number, siginfo_t *info, void *machine) {
    (void)machine;
    const struct fatal_signal *fatal = fatal_signals;
    while (fatal->number != number) {
        fatal++;
    }
    sigaction(number, &fatal->former, NULL);
    log_flush();
    if (current.codec) {
        name_the_codec(fatal->name);
    }
    /* A faulting instruction runs again on return, and then meets the former handler. */
    bool comes_again = info->si_code > 0 && number != SIGTRAP;
    if (!comes_again) {
        raise(number);
    }
}

/* False if the thread has one already, from a sanitizer. */
static bool set_signal_stack(char *memory) {
    stack_t former;
    return sigaltstack(NULL, &former) == 0 && (former.ss_flags & SS_DISABLE) &&
           sigaltstack(&(stack_t){.ss_sp = memory, .ss_size = SIGNAL_STACK_SIZE}, NULL) == 0;
}

void crash_install_handler(void) {
    static char memory[SIGNAL_STACK_SIZE];
    set_signal_stack(memory);
    struct sigaction action = {.sa_sigaction = on_fatal_signal,
                               .sa_flags = SA_SIGINFO | SA_ONSTACK};
    for (struct fatal_signal *fatal = fatal_signals; fatal->name; fatal++) {
        sigaction(fatal->number, &action, &fatal->former);
    }
}

void *crash_run_thread(void *(*run)(void *), void *argument) {
    /* Untouched until a crash, so it takes up no RAM. On the thread's own stack it would cost a
     * page, by parting the frames above it from those below. */
    void *memory = mmap(NULL, SIGNAL_STACK_SIZE, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (memory == MAP_FAILED) {
        return run(argument);
    }
    bool is_ours = set_signal_stack(memory);
    void *result = run(argument);
    if (is_ours) {
        sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
    }
    munmap(memory, SIGNAL_STACK_SIZE);
    return result;
}
