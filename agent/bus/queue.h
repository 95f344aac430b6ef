/* One device's commands: which runs next, and when one expires. This file and verdict.h decide all
 * the rules of docs/commands.md, and keep three promises:
 *
 * 1. Once a stop has been accepted for an online device, the machine ends stopped, unless a newer
 *    command starts it.
 * 2. Every command has exactly one result, and nothing is written that was not asked for.
 * 3. `unchanged` is said only when the instrument is known to hold the value.
 *
 * The queue has no I/O, clock or lock. Its caller hands it the time, asks queue_next for a write,
 * takes that write one step on as verdict.h describes, and hands it back with queue_release.
 */
#ifndef AGENT_BUS_QUEUE_H
#define AGENT_BUS_QUEUE_H

#include "agent/bus/job.h"
#include "agent/bus/write_history.h"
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
    int64_t undone_by_us;     /* By then it shows whether another point's stop undid it; or 0. */
    int64_t busy_since_us;    /* Or 0. */
    unsigned sends;           /* In this attempt. A stop may make several attempts. */
    unsigned failed_reads;    /* Since `settled_us`. */
    bool sending;             /* The codec is at it now. */
    bool was_sent;            /* Ever, so that it may have changed the instrument. */
    bool must_send;           /* A read that shows the value does not mean that it is in force. */
    bool may_have_been_there; /* See verdict_start. */
    bool acknowledged, acknowledgement_lost;
    bool hindered;     /* Its last try got no answer before it was sent, or the answer "busy". */
    bool leaves_doubt; /* It was sent while an earlier write might still show. */
    bool overtaken;    /* A stop was sent while it was settling. */
    bool switched_off; /* That stop was for its own point. */

    bool is_stop;
    bool never_expires;  /* A stop for a device that has been online since it arrived. */
    bool has_gone_ahead; /* A stop was sent out of turn, and nothing since may have undone it. */

    /* For ACTION_ANSWER. */
    enum result_status status;
    struct text error;
    bool left_beyond_limits;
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

struct step queue_next(const struct queue *queue, int64_t now_us);
/* The same, but only while a stop has no result, and only before `deadline_us`. After that, each
 * stop still gets its first try. */
struct step queue_next_for_stop(const struct queue *queue, int64_t now_us, int64_t deadline_us);
/* Publishes the result. After a failure the rest of its `set` is skipped, but for its stops. */
void queue_answer(struct queue *queue, struct write *write, const struct outcome *outcome);
/* An entry has turned out wrong since it arrived. */
void queue_reject(struct queue *queue, struct job *job, size_t entry, const char *error);
/* Reads a valid entry anew, by a schema that has changed. */
void write_adopt_schema(struct write *write, struct schema *schema);

/* ---- For verdict.c -------------------------------------------------------------------------- */

bool write_may_start_machine(const struct write *write);
bool write_has_same_point(const struct write *write, const struct write *other);
/* Whether an older write that might start the machine has yet to be sent. */
bool queue_is_behind_a_start(const struct queue *queue, const struct write *stop);
/* Of the writes that are settling, the one that was sent first; or NULL. */
struct write *queue_first_settling(const struct queue *queue);
/* `hindered`: the instrument does not take this write, or one before it in its `set`. */
int64_t queue_expires_at(const struct queue *queue, const struct write *write, bool offline,
                         bool hindered);
/* A stop begins afresh. What it has sent so far may still show. */
void queue_rewind_stop(struct queue *queue, struct write *stop);

/* ---- Jobs ----------------------------------------------------------------------------------- */

/* These mark the oldest job that is not running as running, and return it; or NULL. */
struct job *queue_take_read(struct queue *queue, enum command_kind kind);
struct job *queue_take_unchecked(struct queue *queue);
/* The oldest job of a kind, running or not; or NULL. */
struct job *queue_oldest(const struct queue *queue, enum command_kind kind);
/* Hands a running job back, and frees it if it is done. */
void queue_release(struct queue *queue, struct job *job);

#endif
