/* Input that the agent has not asked for. The worst is a second master's: the reply to its request
 * can look exactly like the reply to ours. So after unasked input the line must stay quiet for as
 * long as a reply may take to begin, and a reply that follows a foreign request is discarded. */
#ifndef AGENT_WIRE_UNASKED_H
#define AGENT_WIRE_UNASKED_H

#include "agent/wire/attempt.h"

/* Before a request: takes all input that the matcher can judge. */
void unasked_inspect(struct attempt *attempt);
/* How long a request waits for the silence that is safest. After that a shorter silence will do, so
 * that a line which is never quiet for long stays usable. */
int64_t unasked_patience_us(const struct attempt *attempt);
/* The silence that must precede the request. `patient` is false once that wait is over. */
int64_t unasked_quiet_us(const struct attempt *attempt, bool patient);

/* Records a second master's request, and logs that there is one. */
void unasked_note_request(struct attempt *attempt);
/* True if the bytes that were skipped before a reply may have been a second master's request. */
bool unasked_may_hide_request(const struct attempt *attempt);

#endif
