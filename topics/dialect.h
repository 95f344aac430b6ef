/* A dialect maps reports to topics and payloads, and incoming messages to commands. It is pure: it
 * keeps nothing, and knows neither connections nor clocks. */
#ifndef TOPICS_DIALECT_H
#define TOPICS_DIALECT_H

#include "core/model/report.h"

/* What one broker's topics are made from. */
struct topic_space {
    const char *site, *base, *client_id;
    const char *device_prefix; /* Before each device's name at ThingsBoard; NULL: none. */
    const char *page_url;      /* The status page, if other machines can reach it; else NULL. */
};

/* Dialects append to a cleared message. */
struct message {
    struct text topic, payload;
    bool retain;
    unsigned values; /* How many it counts for against `values_per_hour`. */
};

/* A report on its way to one broker. */
struct dispatch {
    const struct report *report;
    int64_t unix_ms;
    const char *run_id;
    bool late;       /* A reading that is too old to be the current state. */
    bool configured; /* False in the answer to a command for a device that does not exist. */
};

struct incoming {
    const char *topic;
    const char *payload; /* Any bytes, and no NUL at the end. */
    size_t length;
};

/* All that answers one remote procedure call. */
struct answer {
    const char *call;          /* As `command` gave it. */
    const char *reports;       /* JSON objects with commas between: results, pages or a reading. */
    enum result_status status; /* Of the result that failed; else RESULT_OK. */
    bool truncated;            /* The last reports were too much for one reply. */
};

/* For a dialect that makes its own username and password. */
struct login {
    const char *host;
    const char *secret; /* The configured password, or NULL. */
    int64_t expiry_s;   /* Unix time. */
    /* Appends the HMAC-SHA256 of `text`. It and the key are in base64. */
    void (*sign)(const char *key, const char *text, struct text *signature);

    struct text username, password; /* What stays empty is taken from the configuration. */
};

/* What a service demands of its clients. 0: nothing. */
struct dialect_limits {
    unsigned in_flight, per_second, values_per_hour;
    size_t payload_bytes;
    bool retained_only_by_name; /* A subscription with wildcards gets no retained messages. */
    int retained_gap_ms;        /* Between two retained messages on one topic. */
    int connect_gap_ms;
    /* If not 0, a report counts as delivered only once a packet has been acknowledged that was sent
     * this much later: its own acknowledgement proves too little, or there is none. */
    int confirm_ms;
};

#define DIALECT_MODULE_SYMBOL "ninepin_publisher"

struct dialect {
    const char *name;
    /* It keeps state, and so is a publisher in a module of its name. It has none of the functions
     * below, is not among `dialects`, and does not answer on response topics. */
    bool has_module;
    bool has_native_topics; /* `base` applies, and discovery can refer to its topics. */
    struct dialect_limits limits;
    bool repeats_calls; /* The service sends a call again if the reply does not reach it. */
    /* A filter that the service knows and the agent does not use, for the heartbeat. NULL: any. */
    const char *unused_filter;
    /* What to suspect if the service acknowledges the status but no report, or NULL. */
    const char *cause_of_silence;

    /* May be NULL. A password that it makes lasts until `expiry_s`. */
    void (*login)(const struct topic_space *space, struct login *login);

    /* The agent's own presence. Offline, this is also the will. */
    void (*status)(const struct topic_space *space, bool online, struct message *message);
    /* False if the dialect has no place for it. */
    bool (*report)(const struct topic_space *space, const struct dispatch *dispatch,
                   struct message *message);

    /* The index-th filter for commands; false beyond the last. */
    bool (*subscription)(const struct topic_space *space, size_t index, struct text *filter);
    /* NULL if the topic is not one for commands. Where the sender waits for one reply, appends to
     * `call` what `answer` needs to address it. */
    struct command *(*command)(const struct topic_space *space, const struct incoming *incoming,
                               struct text *call);
    /* NULL if `command` never gives a call. */
    void (*answer)(const struct answer *answer, struct message *message);
};

/* Ends with NULL; the first is the default. */
extern const struct dialect *const dialects[];

const struct dialect *dialect_find(const char *name); /* NULL if there is none. */

/* Appends the members `success`, `reports` and perhaps `truncated`, as one object. */
void answer_to_json(const struct answer *answer, struct text *json);

void message_clear(struct message *message); /* Keeps the memory. */
void message_free(struct message *message);

#endif
