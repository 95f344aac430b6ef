/* One request and its reply, on a line that may be late, noisy, echoing, shared or blocked. */
#ifndef AGENT_WIRE_EXCHANGE_H
#define AGENT_WIRE_EXCHANGE_H

#include "agent/wire/conversation.h"

/* A request is sent again only where a second master or the end of a connection has spoilt it, and
 * only if it is a query or provably did not arrive. A lost reply is the caller's matter. */
np_status exchange_run(struct conversation *conversation, np_exchange *exchange);
np_status exchange_pause(struct conversation *conversation, unsigned milliseconds);

/* Gives a disconnected wire a new connection for this device, or closes it. exchange_run does so
 * too, but a caller that does it first can spend the device's connect delay on other work. */
void exchange_reconnect(struct wire *wire, const struct peer *peer);

/* The device's last reply was missing or wrong, so the true one may be yet to come. Holds back the
 * devices that could take it for theirs. */
void exchange_distrust(struct wire *wire, struct peer *peer);
/* For a device that joins the wire. It waits for every late reply, since it may have the address of
 * a device that has gone. */
void exchange_admit(struct wire *wire, struct peer *peer);
/* Another process may have asked this device just now. */
void exchange_expect_stray_reply(struct wire *wire, struct peer *peer);

#endif
