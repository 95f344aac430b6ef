/* One write, from its turn to its result: whether it is needed, whether it is sent again, and what
 * the instrument's answers prove. Like the queue, this has no I/O, clock or lock. The caller does
 * each action, and tells how it went:
 *
 *     verdict_start ─┬─ ACTION_COMPARE, ACTION_READ_BACK ─ verdict_after_read ─ the next action
 *                    ├─ ACTION_WRITE ─ verdict_after_write ─ the next action
 *                    ├─ ACTION_ANSWER ─ queue_answer
 *                    └─ ACTION_NONE
 */
#ifndef AGENT_BUS_VERDICT_H
#define AGENT_BUS_VERDICT_H

#include "agent/bus/queue.h"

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

/* `may_be_there`: the last value read is the requested one, or none has been read yet. The write's
 * job must be marked as running. */
enum action verdict_start(const struct queue *queue, struct write *write, bool may_be_there);
enum action verdict_after_read(struct queue *queue, struct write *write,
                               const struct attempt_result *read);
enum action verdict_after_write(struct queue *queue, struct write *write,
                                const struct attempt_result *attempt);

#endif
