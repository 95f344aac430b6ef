/* At a crash, writes out the buffered log and names the codec that was running, if one was. */
#ifndef AGENT_SYSTEM_CRASH_H
#define AGENT_SYSTEM_CRASH_H

/* A zeroed one means that the thread is in no codec. */
struct crash_context {
    const char *codec, *device;
};

/* Call on the main thread, before any other starts. The process still dies of its signal. */
void crash_install_handler(void);
/* Calls `run`, with a second stack on which an overflow of the thread's own can be reported. */
void *crash_run_thread(void *(*run)(void *), void *argument);

/* Says what the calling thread does from now on. Returns the former context, to be set again when
 * the call into the codec is over. The strings must live until then. */
struct crash_context crash_set_context(struct crash_context context);

#endif
