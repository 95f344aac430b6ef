/* One command to one device without the running agent: on a bus of its own, through the same checks
 * and conversations as a command from a broker. */
#ifndef AGENT_ONCE_ONCE_H
#define AGENT_ONCE_ONCE_H

#include "agent/bus/bus.h"

/* Zeroed at first. */
struct once_answer {
    struct text json;      /* The reading, document or result. */
    bool paged;            /* `json` is {"records":[...]}, joined from a download's pages. */
    char *error;           /* Why the command failed; else NULL. */
    struct schema *schema; /* The device's, as it was at the end. */
};

struct once {
    struct once_answer *answer;
    int finished; /* A waker. */
    struct sink sink;
    struct device *device;
    struct bus *bus;
};

/* Takes the instrument and the command over. `progress` is the sink's, and may be NULL. */
void once_begin(struct once *once, struct instrument *instrument, struct command *command,
                void (*progress)(void *context, size_t done, size_t total),
                struct once_answer *answer);
/* Waits for the command's end. If the port cannot be opened, the bus's wire tells why. A signal
 * ends the wait once a write under way has finished; it then stays pending, and blocked. */
enum port_outcome once_run(struct once *once);
/* Completes the answer, also of a command that was interrupted. */
void once_end(struct once *once);

void once_answer_free(struct once_answer *answer);

#endif
