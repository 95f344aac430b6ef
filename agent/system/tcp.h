/* Outgoing TCP connections that can be cancelled. */
#ifndef AGENT_SYSTEM_TCP_H
#define AGENT_SYSTEM_TCP_H

#include "core/base/text.h"

#include <stdint.h>

enum { TCP_UNKNOWN_HOST = -1, TCP_UNREACHABLE = -2 };

/* Tries each of the host's addresses for `timeout_us`, and gives up once the descriptor `cancel` is
 * readable. Returns a non-blocking socket without Nagle's delay; or one of the failures above, with
 * its cause appended to `error`. */
int tcp_connect(const char *host, const char *port, int64_t timeout_us, int cancel,
                struct text *error);

#endif
