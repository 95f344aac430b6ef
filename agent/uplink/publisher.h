/* A publisher decides what is said to one broker, and makes sense of what comes from it. The
 * session decides when: it asks for one packet at a time, just before it can be sent.
 *
 * publisher/ has the one for the dialects of topics/, which keep no state. A dialect with a session
 * of its own, with births and sequence numbers, implements this interface instead.
 *
 * Every function is called under the uplink's lock, from any thread, and must be brief. After each
 * call, `next_live` and `next_background` are asked again. */
#ifndef AGENT_UPLINK_PUBLISHER_H
#define AGENT_UPLINK_PUBLISHER_H

#include "agent/system/log.h"
#include "agent/uplink/broker.h"

/* The first member of the publisher's own state. */
struct publisher {
    /* Before each CONNECT. */
    void (*will)(struct publisher *publisher, struct packet *will);
    /* A new connection, with no subscriptions. `retains` is false if it keeps no messages. */
    void (*connected)(struct publisher *publisher, bool retains);
    /* The last packet before the agent disconnects. */
    void (*goodbye)(struct publisher *publisher, struct packet *packet);

    /* These return false if there is nothing now, and lower `again_us` if there will be. An entry
     * that they take from the broker's queue goes into the packet, or back to the queue. Background
     * packets get the room that live ones leave. */
    bool (*next_live)(struct publisher *publisher, int64_t now_us, struct packet *packet,
                      int64_t *again_us);
    bool (*next_background)(struct publisher *publisher, int64_t now_us, struct packet *packet,
                            int64_t *again_us);
    /* An acknowledged packet that does no harm when repeated, for when the heartbeat cannot be
     * sent. It comes at QoS 1 if the broker takes that. False if there is none. */
    bool (*spare_heartbeat)(struct publisher *publisher, struct packet *packet);
    /* The packet was refused, or not sent because its topic is backing off. It may be offered again
     * from `until_us` on. The session has already given its entry back to the queue. */
    void (*postponed)(struct publisher *publisher, const struct packet *packet, int64_t until_us);

    /* Each incoming message. Returns the command in it, or NULL; `call` is as for a dialect. */
    struct command *(*received)(struct publisher *publisher, const struct mqtt_message *message,
                                struct text *call);

    /* The device's entry has taken note of a report of this kind; REPORT_SCHEMA also tells of a
     * device that is new or has new settings. Diagnostics have no device. Nor has REPORT_SCHEMA
     * when the broker's topic space has changed. */
    void (*changed)(struct publisher *publisher, enum report_kind kind,
                    struct device_entry *device);
    /* A device has been removed, or its schema replaced. `former` is no longer in the table, and
     * only its name, schema, `answered` and `published` hold. */
    void (*retired)(struct publisher *publisher, const struct device_entry *former);

    /* It must not use the broker's queue or the devices. */
    void (*free)(struct publisher *publisher);

    /* The functions from here on may be NULL. */

    /* The broker has been reached, and a CONNECT follows. This one function is called without the
     * lock, on the link's thread: it may wait for the disk, and may complete the will. */
    void (*connecting)(struct publisher *publisher, struct message *will);
    /* Appends why nothing is published although there is a connection, if that is so. */
    void (*describe_fault)(struct publisher *publisher, struct text *fault);

    /* Set by the publisher when nobody hears it at this broker node, and cleared by the session.
     * No further entry is confirmed: the session says goodbye, and the link tries the next node. */
    bool leaving;
    /* An MQTT 5 DISCONNECT asks for the will even after the goodbye. */
    bool always_with_will;
};

/* A module has its own copy of the state of the log and the clock, so it calls the agent's. */
struct agent_functions {
    __attribute__((format(printf, 2, 3))) void (*log)(enum log_level, const char *format, ...);
    int64_t (*record_unix_ms)(const struct record *record);
};

/* What the module of a dialect with `has_module` exports as DIALECT_MODULE_SYMBOL. */
struct publisher_module {
    struct publisher *(*create)(struct broker *broker, const struct agent_functions *agent);
};

/* The broker outlasts it. */
struct publisher *dialect_publisher_new(struct broker *broker);

#endif
