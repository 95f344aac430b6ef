#include "agent/uplink/sparkplug/host.h"

#include "agent/system/clock.h"
#include "agent/uplink/sparkplug/inbound.h"

/* The wait at each node doubles while the host is nowhere, since each connection costs a write to
 * the disk and lines in the log. */
static const int64_t shortest_wait_us = SECOND_US;
static const int64_t longest_wait_us = 30 * SECOND_US;

void host_init(struct host *host, const struct broker_settings *settings) {
    *host = (struct host){.id = settings->primary_host,
                          .has_other_nodes = settings->urls[1] != NULL,
                          .wait_us = shortest_wait_us};
}

void host_connected(struct host *host, int64_t now_us) {
    host->state = HOST_UNHEARD;
    host->newest_ms = INT64_MIN;
    host->waiting_since_us = now_us;
}

void host_received(struct host *host, struct span payload) {
    bool online;
    int64_t unix_ms;
    bool was_online = host->state == HOST_ONLINE;
    if (host->state == HOST_GONE) {
        return;
    }
    if (!inbound_host_state(payload, &online, &unix_ms)) {
        host->state = was_online ? HOST_ONLINE : HOST_UNREADABLE;
    } else if (unix_ms < host->newest_ms) { /* Such as the late will of its last connection. */
        host->state = online && !was_online ? HOST_OUTDATED : host->state;
    } else if (online) {
        host->state = HOST_ONLINE;
        host->newest_ms = unix_ms;
        host->wait_us = shortest_wait_us;
    } else {
        host->state = was_online ? HOST_GONE : HOST_OFFLINE;
        host->newest_ms = unix_ms;
    }
}

bool host_is_online(const struct host *host) {
    return !host->id || host->state == HOST_ONLINE;
}

bool host_is_lost(struct host *host, int64_t now_us, int64_t *again_us) {
    if (host_is_online(host) || !host->has_other_nodes || host->state == HOST_GONE) {
        return host->state == HOST_GONE;
    }
    int64_t until_us = host->waiting_since_us + host->wait_us;
    if (now_us < until_us) {
        *again_us = earlier(*again_us, until_us);
        return false;
    }
    host->wait_us = earlier(2 * host->wait_us, longest_wait_us);
    return true;
}

void host_describe(const struct host *host, struct text *fault) {
    static const char *const reasons[] = {
        [HOST_UNHEARD] = "it has published no STATE",
        [HOST_UNREADABLE] = "its STATE is not the JSON of Sparkplug 3.0",
        [HOST_OFFLINE] = "it is offline",
        [HOST_OUTDATED] = "its STATE is online, but older than the one before; check its clock",
        [HOST_GONE] = "it has gone offline",
    };
    if (!host_is_online(host)) {
        text_printf(fault, "waiting for the primary host \"%s\": %s", host->id,
                    reasons[host->state]);
    }
}
