/* Sends a broker's packets over one connection after another, and takes its acknowledgements and
 * commands. Nothing counts as delivered until the broker has acknowledged it, and only a window of
 * packets is in flight at once. Used under the uplink's lock. */
#ifndef AGENT_UPLINK_SESSION_H
#define AGENT_UPLINK_SESSION_H

#include "agent/uplink/backoff.h"
#include "agent/uplink/pace.h"
#include "agent/uplink/publisher.h"

enum ending {
    STILL_OPEN,
    ENDED_BY_STOP,
    ENDED_FOR_RENEWAL, /* The password is about to expire. */
    ENDED_FOR_MEMORY,  /* Paho keeps the buffer of a huge message until it is done with a client. */
    ENDED_BY_LEAVING,  /* See the publisher's `leaving`. */
    ENDED_BY_BROKER,   /* Or by the network. */
    ENDED_BY_SILENCE,
};

/* What begins afresh with each connection. */
struct connection_state {
    enum ending ending;
    int reason;        /* With ENDED_BY_BROKER: its reason code, or 0. */
    bool found_cause;  /* It ended over one packet, which now backs off. */
    bool said_goodbye; /* The publisher's last packet has been chosen. */

    struct mqtt_terms terms; /* The lower of the broker's, its service's and the configuration's. */
    bool takes_qos1;         /* The broker has not ruled it out, whatever is configured. */
    int64_t renew_us;        /* From then on it ends as soon as nothing is in flight. */
    bool had_huge_message;

    struct packet *next; /* Chosen, but not sent yet. */
    unsigned inflight, background_inflight;
    size_t inflight_bytes;
    bool one_alone, requesting; /* In flight: a packet that is alone; a (UN)SUBSCRIBE. */
    bool wants_ack;             /* An acknowledgement would let more go out. */

    int64_t sent_us;       /* When the last packet was sent. */
    int64_t heard_us;      /* When the broker last acknowledged something; 0 if never. */
    int64_t acked_sent_us; /* When the newest packet that it has acknowledged was sent. */
    int64_t subscribed_us; /* When the last subscription for commands was sent. */
    int64_t caught_up_us;  /* When there last was no live packet to send. */
    unsigned turn;
    int64_t spare_us; /* When the last spare heartbeat was chosen. */
};

struct session {
    struct broker *broker;
    struct publisher *publisher;
    int64_t stopped_us; /* NEVER until the link is told to stop. */
    struct backoff backoff;
    struct pace pace;
    uint64_t delivered, refused;
    bool subscribes_at_qos0;
    bool warned_of_retained, warned_of_values;

    struct connection_state connection;
    struct packet packets[MQTT_MAX_INFLIGHT];
};

/* Takes the publisher over. */
void session_init(struct session *session, struct broker *broker, struct publisher *publisher);
void session_free(struct session *session);

/* Before each CONNECT: begins a connection, and puts its callbacks into `options`. */
void session_prepare(struct session *session, struct mqtt_options *options);
/* Sends until the connection has an ending, and lets go of the lock meanwhile. True if the broker
 * needs no will: it has the goodbye, or the agent is back at once. */
bool session_run(struct session *session, struct mqtt *mqtt, const struct mqtt_terms *terms,
                 int64_t renew_us);
/* Gives what is in flight back to the queue. From then on this connection touches neither the queue
 * nor the publisher, even if its thread is still inside Paho. */
void session_end(struct session *session, enum ending ending, int reason);

#endif
