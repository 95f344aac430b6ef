/* The way to the brokers: reports go in, commands come out.
 *
 * uplink.c adds a reading to each broker's queue (outbox/queue.c). That broker's session.c has
 * publisher/publisher.c make a packet of it, sends that, and takes the reading off the queue when
 * the broker acknowledges it. */
#ifndef AGENT_UPLINK_UPLINK_H
#define AGENT_UPLINK_UPLINK_H

#include "agent/config/config.h"
#include "core/model/report.h"

struct uplink;

/* Takes the command over. Called on one of Paho's threads; never waits for the wire. */
typedef void command_handler(void *context, struct command *command);

/* Returns at once, and keeps trying brokers that are away. It copies what it needs of `config`,
 * whose devices must not have been taken yet. */
struct uplink *uplink_start(const struct config *config, const char *run_id,
                            command_handler *handle, void *context);
/* Follows a changed configuration. Brokers that are the same stay connected; the retained topics of
 * devices that are gone are cleared. */
void uplink_reload(struct uplink *uplink, const struct config *config);

/* From any thread; never waits for the network or the disk. Returns an id for uplink_is_safe. */
uint64_t uplink_publish(struct uplink *uplink, const struct report *report);
/* True once that report is on disk or acknowledged by every broker; while the disk fails, by any.
 * Never waits either. */
bool uplink_is_safe(struct uplink *uplink, uint64_t id);

/* Appends the members "brokers" and "outbox" of the diagnostics. */
void uplink_diagnose(struct uplink *uplink, struct text *json);
/* False, with the reason appended, if a broker is away or refuses something, or if the outbox
 * cannot store. A restart would mend none of these. */
bool uplink_is_well(struct uplink *uplink, struct text *reason);

/* Says `offline` and stores what is unacknowledged: within a second, or four if the disk hangs. No
 * command is handed over after it has returned. The process must end next, since a thread that
 * hangs is left behind. */
void uplink_stop(struct uplink *uplink);

enum login_result { LOGIN_OK, LOGIN_REFUSED, LOGIN_UNREACHABLE };

/* Connects to the broker's first URL and disconnects, without a will. A failure appends its cause.
 * For a program that has no other threads. */
enum login_result uplink_try_login(const struct broker_settings *broker, struct text *cause);

#endif
