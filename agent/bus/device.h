/* An instrument in service: whether it answers, what it last said, what it has been asked.
 *
 * Its work comes in short steps, of which the bus runs one at a time: reaching it (presence.c),
 * polling (poll.c), writing (write.c) and downloading (download.c).
 */
#ifndef AGENT_BUS_DEVICE_H
#define AGENT_BUS_DEVICE_H

#include "agent/bus/queue.h"
#include "agent/bus/values.h"

#include <pthread.h>

enum presence { NOT_TRIED, ONLINE, OFFLINE };

/* Unanswered steps in a row that make a device offline. One or two are what noise does. */
enum { SILENCES_TO_OFFLINE = 3 };

/* What becomes of a device at a reload, or when the agent exits. */
enum fate {
    FATE_STAYS,
    FATE_REPLACED, /* By a device for the same instrument, which takes over its stops. */
    FATE_DROPPED,
};

struct poll_state {
    int64_t next_us, next_settings_us;
    int64_t ready_us; /* Since when the groups that are due have been waiting. */
    int64_t retry_measurement_us, retry_setting_us; /* When one that rests is tried next. */
    bool running;
    bool has_news; /* A reading is owed once the due groups have been read. */
    bool consumed_last;
    bool read_between_polls; /* Since the last one began. */
    bool overran;            /* A whole interval was missed; the bus clears this. */
};

struct download {
    struct job *job;
    unsigned step, failures, pages;
    int64_t ready_us;
    struct text whole;   /* The members of a document that comes in one piece. */
    struct text records; /* Of the page that is being filled. */
    bool is_whole, malformed;
};

/* What has been published under a device's name. It outlasts a reload. */
struct report_history {
    uint64_t seq;
    int64_t last_reading_us; /* Its date. */
    uint64_t unsafe_id;      /* Of a consumed event that is not stored yet; or 0. */
};

struct device {
    struct instrument *instrument;
    const struct sink *sink;
    struct wire *wire; /* Its bus's, or NULL. */
    bool has_served;   /* It has been on a bus, and holds the history of its name. */

    pthread_mutex_t lock; /* For the four members that follow. */
    struct queue queue;
    struct schema *schema; /* What arriving commands are checked against. */
    int waker;             /* Its bus's, or -1. */
    char *fault;           /* Why it is offline. */

    _Atomic enum presence presence;
    _Atomic enum fate fate;
    atomic_bool abandoned; /* See device_abandon. */
    unsigned silences;     /* Steps in a row without a sound answer. */
    unsigned busy_replies; /* In a row. */
    int64_t called_us;     /* When the last call into the codec ended. */
    unsigned probes;       /* Failed since it went offline. */
    int64_t probed_us, probe_cost_us;
    bool identified;       /* Ever. */
    size_t identity_count; /* Of the entries that `identify` gave; `declare` may add more. */

    struct values values;
    struct poll_state poll;
    struct job **gets; /* Those that the poll under way answers. */
    size_t get_count;
    struct download *download; /* NULL if none is under way. */

    struct report_history reports;
    int64_t reported_us, published_us; /* When the last reading was made; and published. */
    bool owes_reading;                 /* The next is published even if nothing has changed. */

    bool finishing_write; /* Its read-back outlasts a stop of the agent. */
};

/* Takes the instrument over. */
struct device *device_new(struct instrument *instrument, const struct sink *sink);
/* Its commands end, for `reason`. It must not be on a running bus. */
void device_free(struct device *device, const char *reason);
const char *device_name(const struct device *device);

/* ---- From any thread ------------------------------------------------------------------------ */

/* Takes the command over. */
void device_submit(struct device *device, struct command *command);
/* Appends the members of its diagnostics. */
void device_diagnose(struct device *device, struct text *json);
/* Publishes the change, if it is one. `fault` is why it is offline. */
void device_set_presence(struct device *device, enum presence presence, const char *fault);
/* Ends the commands that have waited too long, and returns when the next one will have. `fault`
 * says why it cannot be reached, if it does not know that itself; or is NULL. */
int64_t device_expire(struct device *device, const char *fault);
/* See queue_close. */
void device_close(struct device *device, enum fate fate, const char *reason);
/* For a device whose bus is stuck for good: answers its commands, and publishes nothing more. */
void device_abandon(struct device *device, const char *reason);

/* ---- From its bus's thread, or while that is paused ----------------------------------------- */

void device_attach(struct device *device, struct wire *wire, int waker);

/* Reads one group into `values`. Pointers into the values and the schema do not survive it. */
np_status device_read(struct device *device, int group, struct text *error);
/* Begins a call into the codec whose events are published. */
void device_begin_call(struct device *device, struct call *call);
/* To be called after each call into the codec that used the wire, before call_end. */
void device_conclude(struct device *device, struct call *call, np_status status);
/* Has the codec declare its points anew. False, with the reason in `error`, if that is wrong. */
bool device_redeclare(struct device *device, const struct identity_entry *identity, size_t count,
                      struct text *error);

/* An instrument that has said "busy" is left alone until then, */
int64_t device_busy_until(const struct device *device);
/* and asked the same again a few times. */
bool device_may_ask_again(const struct device *device);

/* The oldest `get` of a kind that is not under way yet, or NULL. */
struct job *device_take_read(struct device *device, enum command_kind kind);
/* Frees it. `failure` is NULL if it has had its reading or document. */
void device_finish_read(struct device *device, struct job *job, const struct outcome *failure);
void device_forget_download(struct device *device);
/* Each `get`, waiting or under way, expires. */
void device_end_reads(struct device *device, const char *reason);

uint64_t device_publish(struct device *device, struct report report);
void device_publish_schema(struct device *device);

#endif
