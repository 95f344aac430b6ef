/* The primary host: whether it is there, and when to look for it at another node of the broker. */
#ifndef AGENT_UPLINK_SPARKPLUG_HOST_H
#define AGENT_UPLINK_SPARKPLUG_HOST_H

#include "agent/config/broker_settings.h"
#include "core/base/json_walk.h"
#include "core/base/text.h"

struct host {
    const char *id; /* NULL: there is none to wait for. */
    bool has_other_nodes;
    int64_t wait_us; /* How long to wait at one node. */

    /* Of this connection. A host dates its STATE anew at each node. */
    enum {
        HOST_UNHEARD,
        HOST_UNREADABLE,
        HOST_OFFLINE,
        HOST_OUTDATED,
        HOST_ONLINE,
        HOST_GONE
    } state;
    int64_t newest_ms; /* The timestamp of the last STATE that counted. */
    int64_t waiting_since_us;
};

void host_init(struct host *host, const struct broker_settings *settings);
void host_connected(struct host *host, int64_t now_us);
void host_received(struct host *host, struct span payload);

/* Also true if there is no primary host. */
bool host_is_online(const struct host *host);
/* True if the connection is to be given up. Otherwise it may lower `again_us`. */
bool host_is_lost(struct host *host, int64_t now_us, int64_t *again_us);
/* Appends nothing while it is online. */
void host_describe(const struct host *host, struct text *fault);

#endif
