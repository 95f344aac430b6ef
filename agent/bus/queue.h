/* One device's commands: which runs next, when one expires, and what its result is. All the rules
 * of docs/commands.md are decided here, and they keep three promises:
 *
 * 1. Once a stop has been accepted for an online device, the machine ends stopped, unless a newer
 *    command starts it.
 * 2. Every command has exactly one result, and nothing is written that was not asked for.
 * 3. `unchanged` is said only when the instrument is known to hold the value.
 *
 * The queue has no I/O, clock or lock. Its caller hands it the time, asks for the next step, and
 * tells it what the instrument did:
 *
 *     queue_next ─ queue_start ─┬─ ACTION_COMPARE, ACTION_READ_BACK ─ queue_after_read ─ ...
 *                               ├─ ACTION_WRITE ─ queue_after_write ─ ...
 *                               ├─ ACTION_ANSWER ─ queue_answer ─ queue_release
 *                               └─ ACTION_NONE ─ queue_release
 */
#ifndef AGENT_BUS_QUEUE_H
#define AGENT_BUS_QUEUE_H

#include "agent/bus/job.h"
#include "agent/system/clock.h"

/* Of the steps that are ready on a bus, the first of these goes first. */
enum priority {
    PRIORITY_STOP, /* A stop, or what it waits behind. */
    PRIORITY_COMMAND,
    PRIORITY_PROBE,   /* Of a device that is offline. */
    PRIORITY_CONFIRM, /* Whether a device that has missed a reply is still there. */
    PRIORITY_POLL,
    PRIORITY_COUNT,
};

enum write_phase {
    WRITE_WAITING,  /* To be sent. */
    WRITE_SETTLING, /* Sent, and not yet shown by a read. */
    WRITE_ENDED,
};

/* One entry of a `set`. */
struct write {
    struct write *next;
    struct job *job;
    size_t entry;

    struct schema *schema; /* Retained: it holds `point`. */
    const np_point *point;
    np_value value;
    struct text value_text;
    np_value value_before; /* Null unless it was read shortly before the write. Owns its text. */

    enum write_phase phase;
    int64_t ready_us;         /* Its next step is not before this. */
    int64_t settled_us;       /* By then the instrument shows what was last sent. */
    int64_t undone_by_us;     /* By then it shows whether a stop to another point has undone it. */
    int64_t busy_since_us;    /* Or 0. */
    unsigned sends;           /* In this attempt. A stop may make several attempts. */
    unsigned failed_reads;    /* Since `settled_us`. */
    bool sending;             /* The codec is at it now. */
    bool was_sent;            /* Ever, so that it may have changed the instrument. */
    bool must_send;           /* A read that shows the value does not mean that it is in force. */
    bool may_have_been_there; /* See queue_start. */
    bool acknowledged, acknowledgement_lost;
    bool hindered;     /* Its last try got no answer before it was sent, or the answer "busy". */
    bool leaves_doubt; /* It was sent while an earlier write might still show. */
    bool overtaken;    /* A stop was sent while it was settling, */
    bool switched_off; /* and to its own point. */

    bool is_stop;
    bool never_expires;  /* A stop for a device that has been online since it arrived. */
    bool has_gone_ahead; /* A stop was sent out of turn, and nothing since may have undone it. */

    /* For ACTION_ANSWER. */
    enum result_status status;
    struct text error;
    bool left_beyond_limits;
};

/* What earlier writes mean for later ones. It outlasts a reload. */
struct write_history {
    struct last_write {
        char *point;
        int64_t stored_us; /* Of a stored setting, for `write_gap`; or 0. */
        bool unconfirmed;  /* It ended as `unknown`, perhaps between the value and its commit. */
    } * points;
    size_t point_count;
    int64_t doubt_until_us;    /* Until then a write that was not confirmed may still show. */
    int64_t starting_until_us; /* Until then a write to another point may start the machine. */
    int64_t settling_until_us; /* Of one that has ended before it could be read back. */
};

struct queue_settings {
    int64_t expiry_us, write_gap_us, settle_us;
};

struct queue {
    struct queue_settings settings;
    struct write_history history;
    struct job *jobs;     /* Oldest first, */
    struct write *writes; /* as are their entries. */
    atomic_size_t length; /* Of `jobs`. May be read from any thread. */
    size_t size;
    bool online;
    const char *closed; /* See queue_close. */
};

void write_history_free(struct write_history *history);

/* ---- Arriving and ending -------------------------------------------------------------------- */

/* Takes the job over: it is answered at once, or waits, perhaps in the place of an older one. */
void queue_submit(struct queue *queue, struct job *job, struct schema *schema, int64_t now_us);
void queue_set_online(struct queue *queue, bool online);
/* Ends what has waited too long. `fault` is why the device is offline, or NULL. Returns when the
 * next command will expire. To be called before each queue_next. */
int64_t queue_expire(struct queue *queue, int64_t now_us, const char *fault);
/* Whether a command within its `command_expiry` waits for the device. */
bool queue_is_urgent(const struct queue *queue, int64_t now_us);

/* The device is about to be reloaded or stopped: only stops are sent from now on. `reason` must
 * outlive the queue. */
void queue_close(struct queue *queue, const char *reason);
/* Ends the writes of a closed queue that has no reads, but hands its stops to `successor`. */
void queue_pass_stops(struct queue *queue, struct queue *successor);
/* These end all writes, or all reads, whether or not they are under way. */
void queue_end_writes(struct queue *queue, const char *reason);
void queue_end_reads(struct queue *queue, const char *reason);

/* ---- Writes --------------------------------------------------------------------------------- */

struct step {
    struct write *write; /* NULL if there is nothing to do. */
    enum priority priority;
    int64_t ready_us; /* Since when, or from when. */
};

#define NO_STEP ((struct step){NULL, PRIORITY_COMMAND, NEVER})

enum action {
    ACTION_NONE,      /* The step is over. */
    ACTION_COMPARE,   /* Read the point, to see whether the write is needed. */
    ACTION_WRITE,     /* Send it. */
    ACTION_READ_BACK, /* Read the point, to see what the write has done. */
    ACTION_ANSWER,    /* It has its `status` and `error`. */
};

enum shown {
    SHOWN_NULL, /* Also if the read failed. */
    SHOWN_REQUESTED,
    SHOWN_OLD, /* What was there before the write, or may have been. */
    SHOWN_NEW, /* Surely neither. */
};

/* How one call into the codec went. */
struct attempt_result {
    np_status status;
    const char *error;
    int64_t started_us, ended_us;
    bool sent;          /* Of a write: a request that changes the instrument has gone out. */
    enum shown shown;   /* Of a read. */
    bool beyond_limits; /* Of a read: the configured limits forbid what it has shown. */
};

struct step queue_next(const struct queue *queue, int64_t now_us);
/* The same, but only while a stop has no result, and only before `deadline_us`. After that, each
 * stop still gets its first try. */
struct step queue_next_for_stop(const struct queue *queue, int64_t now_us, int64_t deadline_us);
/* `may_be_there`: the last value read is the requested one, or none has been read yet. The write's
 * job must be marked as running. */
enum action queue_start(const struct queue *queue, struct write *write, bool may_be_there);
enum action queue_after_read(struct queue *queue, struct write *write,
                             const struct attempt_result *read);
enum action queue_after_write(struct queue *queue, struct write *write,
                              const struct attempt_result *attempt);
/* Publishes the result. After a failure the rest of its `set` is skipped, but for its stops. */
void queue_answer(struct queue *queue, struct write *write, const struct outcome *outcome);
/* An entry has turned out wrong since it arrived. */
void queue_reject(struct queue *queue, struct job *job, size_t entry, const char *error);
/* Reads a valid entry anew, by a schema that has changed. */
void write_adopt_schema(struct write *write, struct schema *schema);

/* ---- Jobs ----------------------------------------------------------------------------------- */

/* These mark the oldest job that is not running as running, and return it; or NULL. */
struct job *queue_take_read(struct queue *queue, enum command_kind kind);
struct job *queue_take_unchecked(struct queue *queue);
/* The oldest job of a kind, running or not; or NULL. */
struct job *queue_oldest(const struct queue *queue, enum command_kind kind);
/* Hands a running job back, and frees it if it is done. */
void queue_release(struct queue *queue, struct job *job);

#endif
