/* One connection to a broker, with a clean session, through Paho's synchronous client. Nothing is
 * kept, sent again or reconnected here.
 *
 * Connecting, publishing and closing can wait for the network, and cannot be interrupted. Callbacks
 * come on other threads, one at a time. They must not call these functions, and whoever does call
 * them must hold no lock that a callback takes. */
#ifndef AGENT_UPLINK_MQTT_MQTT_H
#define AGENT_UPLINK_MQTT_MQTT_H

#include "agent/config/broker_settings.h"
#include "topics/dialect.h"

enum {
    MQTT_MAX_INFLIGHT = 64,
    MQTT_MAX_PACKET_BYTES = 1024 * 1024, /* Of what the agent wants to receive. */
};

/* Reason codes of MQTT 5 that the agent acts on. */
enum {
    MQTT_ACCEPTED = 0,
    MQTT_SESSION_TAKEN_OVER = 0x8E,
    MQTT_PACKET_TOO_LARGE = 0x95,
    MQTT_RETAIN_NOT_SUPPORTED = 0x9A,
    MQTT_QOS_NOT_SUPPORTED = 0x9B,
};

struct mqtt_message {
    struct incoming content;
    bool retained;
    /* MQTT 5. Like the payload, the strings have no NUL at the end; NULL if absent. */
    const char *response_topic, *correlation;
    size_t response_topic_length, correlation_length;
    int64_t expiry_us; /* What is left of its Message Expiry, or NEVER. */
};

struct mqtt_options {
    const struct broker_settings *broker;
    const char *url; /* One of the broker's. */
    const char *client_id, *username, *password;
    struct message *will; /* May be NULL. It must last until mqtt_close. */
    int will_qos;

    void *context; /* NULL: no callbacks. */
    /* Within mqtt_connect, once the broker has been reached and before the will is read. */
    void (*connecting)(void *context, struct message *will);
    void (*received)(void *context, const struct mqtt_message *message);
    void (*acknowledged)(void *context, unsigned slot, int reason);
    void (*closed)(void *context, int reason); /* 0 if the broker gave none. */
};

/* What the broker has said in its CONNACK. A limit of 0 is none. */
struct mqtt_terms {
    int refusal; /* Its reason code, or 0. */
    unsigned receive_maximum, keepalive_s;
    size_t packet_bytes;
    int qos;
    bool retain;
};

struct mqtt;

/* Call before any other thread starts. */
void mqtt_prepare(void);

/* Returns NULL with the cause appended to `error`. Up to the point where Paho takes over, it gives
 * up once the descriptor `cancel` is readable. */
struct mqtt *mqtt_connect(const struct mqtt_options *options, int cancel, struct mqtt_terms *terms,
                          struct text *error);
/* No callback comes after this has begun. */
void mqtt_close(struct mqtt *mqtt, bool with_will);

/* `slot`, below MQTT_MAX_INFLIGHT, comes back with the acknowledgement; at QoS 0 there is none.
 * `correlation` may be empty. False if the connection has ended. */
bool mqtt_publish(struct mqtt *mqtt, const struct message *message, int qos,
                  const struct text *correlation, unsigned slot);

/* These return at once, and only one may be unacknowledged at a time. With `live_only`, an MQTT 5
 * broker sends no stored messages, and leaves the retain flag of the others as it was published. */
void mqtt_subscribe(struct mqtt *mqtt, const char *filter, int qos, bool live_only, unsigned slot);
void mqtt_unsubscribe(struct mqtt *mqtt, const char *filter, int64_t timeout_us, unsigned slot);
/* Paho 1.3.14 makes one such request at a time for all connections, even those that have ended. */
bool mqtt_request_would_wait(const struct mqtt *mqtt);

/* A reason code in words. May be called from anywhere. */
const char *mqtt_reason(int reason);
bool mqtt_refuses_login(int reason);

#endif
