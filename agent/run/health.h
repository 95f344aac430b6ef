/* Both ends of `ninepin health`. Its socket takes no input, so anybody on the machine may ask. */
#ifndef AGENT_RUN_HEALTH_H
#define AGENT_RUN_HEALTH_H

#include "core/base/text.h"

enum health {
    HEALTH_WELL,
    HEALTH_UNWELL, /* For a reason that no restart cures, such as a broker that is away. */
    HEALTH_NEEDS_RESTART,
};

/* Accepts a client at SOCKET_HEALTH, and answers it. */
void health_answer(int listener, enum health health, const char *details);

/* Appends what the agent that runs with this file says, or why it says nothing. */
enum health health_ask(const char *config_path, struct text *answer);

#endif
