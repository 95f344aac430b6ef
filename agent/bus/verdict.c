#include "agent/bus/verdict.h"

/* A write is sent once. The exceptions leave the machine in a state that must not last: running
 * after a stop, or with a value beyond its limits. */
enum { SENDS_IF_UNSAFE = 2, SENDS_OF_LOST_STOP = 5 };
enum { READ_BACK_TRIES = 2, READ_BACKS_WHILE_SETTLING = 30 };
static const int64_t shortest_read_back_pause_us = 100 * MILLISECOND_US;
static const int64_t busy_patience_us = 5 * SECOND_US;
static const int64_t busy_patience_of_stop_us = 60 * SECOND_US;

/* ---- What a read can prove ------------------------------------------------------------------ */

/* The machine may show as stopped only because a start has not shown yet. */
static int64_t stop_in_doubt_until(const struct queue *queue) {
    return later(queue->history.doubt_until_us, queue->history.starting_until_us);
}

/* Until then a read for `reader` may show a value that another write is about to replace. */
static int64_t unsettled_until(const struct queue *queue, const struct write *reader) {
    int64_t until_us = reader->is_stop ? stop_in_doubt_until(queue) : queue->history.doubt_until_us;
    for (const struct write *write = queue->writes; write; write = write->next) {
        if (write->phase == WRITE_SETTLING && write != reader) {
            until_us = later(until_us, write->settled_us);
        }
    }
    return until_us;
}

/* Whether a read can show that the write is needless. */
static bool may_be_spared(const struct write *write) {
    const np_point *point = write->point;
    return point_is_in_state(point) && !(point->flags & NP_RUN_SWITCH) && !write->must_send &&
           point->read_step <= point->step;
}

/* ---- Ending a step -------------------------------------------------------------------------- */

static void set_error(struct write *write, const char *before, const char *error,
                      const char *after) {
    text_clear(&write->error);
    text_printf(&write->error, "%s%s%s", before, error, after);
}

static enum action wait_until(struct write *write, enum write_phase phase, int64_t ready_us) {
    write->phase = phase;
    write->ready_us = ready_us;
    return ACTION_NONE;
}

static enum action start_sending(struct write *write) {
    write->sending = true;
    return ACTION_WRITE;
}

/* A stop that is sent out of turn does not keep the rest of its `set` from expiring. */
static void note_begun(const struct queue *queue, struct write *write) {
    const struct write *first = queue->writes;
    while (first != write && first->phase != WRITE_WAITING) {
        first = first->next;
    }
    write->job->begun |= first == write;
}

static enum action conclude(struct queue *queue, struct write *write, enum result_status status,
                            int64_t now_us) {
    if (status != RESULT_OK || write->leaves_doubt) {
        write_history_doubt(&queue->history, write->settled_us);
    }
    if (write->is_stop && queue_is_behind_a_start(queue, write)) {
        write->phase = WRITE_WAITING;
        queue_rewind_stop(queue, write);
        write->has_gone_ahead = true;
        return wait_until(write, WRITE_WAITING, now_us);
    }
    /* Should the rest of its `set` be held up, that has a `command_expiry` of its own. */
    note_begun(queue, write);
    if (write->job->begun) {
        write->job->expires_us = later(write->job->expires_us, now_us + queue->settings.expiry_us);
    }
    write->status = status;
    return ACTION_ANSWER;
}

static enum action conclude_unchanged(struct queue *queue, struct write *write,
                                      const struct attempt_result *attempt) {
    int64_t unsettled_until_us = unsettled_until(queue, write);
    if (attempt->started_us >= unsettled_until_us) {
        return conclude(queue, write, write->was_sent ? RESULT_OK : RESULT_UNCHANGED,
                        attempt->ended_us);
    }
    /* The read proves nothing yet. A stop does not wait until it would. */
    if (write->is_stop && !write->must_send) {
        write->must_send = true;
        return start_sending(write);
    }
    return wait_until(write, WRITE_WAITING, unsettled_until_us);
}

static bool is_hindrance(np_status status) {
    return np_is_unanswered(status) || status == NP_ABORTED || status == NP_BUSY;
}

/* The write has not been carried out, so it may be tried again. */
static enum action try_again(struct queue *queue, struct write *write,
                             const struct attempt_result *attempt) {
    set_error(write, "", attempt->error, "");
    write->hindered = true;
    if (attempt->status == NP_BUSY) {
        write->busy_since_us = write->busy_since_us ? write->busy_since_us : attempt->ended_us;
        if (attempt->ended_us - write->busy_since_us >=
            (write->is_stop ? busy_patience_of_stop_us : busy_patience_us)) {
            return conclude(queue, write, RESULT_REFUSED, attempt->ended_us);
        }
    }
    return wait_until(write, WRITE_WAITING, attempt->ended_us);
}

/* ---- Before the write ----------------------------------------------------------------------- */

enum action verdict_start(const struct queue *queue, struct write *write, bool may_be_there) {
    if (write->phase == WRITE_SETTLING) {
        return ACTION_READ_BACK;
    }
    const struct last_write *last = write_history_find(&queue->history, write->point->name);
    write->must_send = (write->point->flags & NP_ALWAYS_WRITE) || (last && last->unconfirmed);
    write->may_have_been_there = may_be_there;
    return may_be_there && may_be_spared(write) ? ACTION_COMPARE : start_sending(write);
}

static enum action after_compare(struct queue *queue, struct write *write,
                                 const struct attempt_result *read) {
    if (is_hindrance(read->status)) {
        return try_again(queue, write, read);
    }
    if (read->shown == SHOWN_REQUESTED) {
        write->hindered = false;
        return conclude_unchanged(queue, write, read);
    }
    bool in_time = read->ended_us < queue_expires_at(queue, write, false, write->hindered);
    return in_time ? start_sending(write) : ACTION_NONE;
}

/* ---- The write ------------------------------------------------------------------------------ */

/* A stop does not wait for `other` to show, so it may read the old value and send it back. That
 * value can reappear for as long as stops follow each other, so a stop outwaits them all. */
static void note_overtaken(struct write *other, const struct write *stop, int64_t started_us) {
    if (!other->is_stop) {
        other->overtaken = true;
        other->switched_off |= write_has_same_point(other, stop);
    }
    if (!write_has_same_point(other, stop) && (other->is_stop || started_us < other->settled_us)) {
        other->undone_by_us = stop->settled_us;
    }
}

static void note_send(struct queue *queue, struct write *write,
                      const struct attempt_result *attempt) {
    write->leaves_doubt |= attempt->started_us < unsettled_until(queue, write);
    note_begun(queue, write);
    write->was_sent = true;
    write->sends++;
    write->failed_reads = 0;
    write->busy_since_us = 0;
    write->settled_us = attempt->ended_us + queue->settings.settle_us;
    write->acknowledged = attempt->status == NP_OK && !(write->point->flags & NP_NO_ACK);
    write->acknowledgement_lost = is_hindrance(attempt->status) || attempt->status == NP_INCOMPLETE;
    if (write_may_start_machine(write) && !(write->point->flags & NP_RUN_SWITCH)) {
        queue->history.starting_until_us = write->settled_us;
    }
    for (struct write *other = queue->writes; other; other = other->next) {
        if (write->is_stop && other->phase == WRITE_SETTLING) {
            note_overtaken(other, write, attempt->started_us);
        }
        other->has_gone_ahead &= !write_may_start_machine(write);
    }
}

static bool may_repeat_stop(const struct write *write) {
    bool may_be_lost = write->acknowledgement_lost || write->undone_by_us;
    return write->is_stop && write->sends < (may_be_lost ? SENDS_OF_LOST_STOP : SENDS_IF_UNSAFE);
}

/* With nothing to read back, the answer to the write is all that is known. */
static enum result_status judge_by_answer(struct write *write,
                                          const struct attempt_result *attempt) {
    bool is_document = write->point->type == NP_DOCUMENT;
    if (attempt->status != NP_OK) {
        set_error(write, "sent, but not confirmed: ", attempt->error,
                  is_document ? "; read it to see what the instrument holds" : "");
        return RESULT_UNKNOWN;
    }
    if (is_document && (write->point->flags & NP_READ)) {
        return RESULT_OK; /* The codec has verified it. */
    }
    return write->acknowledged ? RESULT_ACKNOWLEDGED : RESULT_SENT;
}

static enum action after_send(struct queue *queue, struct write *write,
                              const struct attempt_result *attempt) {
    note_send(queue, write, attempt);
    if (attempt->status == NP_DIFFERS) {
        return conclude(queue, write, RESULT_DIFFERS, attempt->ended_us);
    }
    /* A value that had to be sent although it showed would show just the same had it been lost. */
    bool read_would_mislead =
        attempt->status == NP_INCOMPLETE ||
        (write->acknowledgement_lost && write->must_send && write->may_have_been_there);
    bool can_read_back = point_is_in_state(write->point) && !read_would_mislead;
    /* Where no read can say now whether a stop has arrived, it is sent again at once. */
    bool read_would_tell = can_read_back && attempt->ended_us >= unsettled_until(queue, write);
    if (write->acknowledgement_lost && may_repeat_stop(write) && !read_would_tell) {
        return wait_until(write, WRITE_WAITING, attempt->ended_us);
    }
    if (!can_read_back) {
        /* The next write must not send the old value back, least of all that before a stop. */
        if (point_is_in_state(write->point) || write->is_stop) {
            queue->history.settling_until_us = write->settled_us;
        }
        return conclude(queue, write, judge_by_answer(write, attempt), attempt->ended_us);
    }
    wait_until(write, WRITE_SETTLING, attempt->ended_us);
    return queue_first_settling(queue) == write ? ACTION_READ_BACK : ACTION_NONE;
}

enum action verdict_after_write(struct queue *queue, struct write *write,
                                const struct attempt_result *attempt) {
    np_status status = attempt->status;
    bool not_taken = status == NP_BUSY || (is_hindrance(status) && !attempt->sent);
    bool turned_down = status == NP_REFUSED || status == NP_INVALID;
    write->sending = write->hindered = false;
    if (attempt->sent && !not_taken && status != NP_UNCHANGED &&
        (write->point->flags & NP_STORED)) {
        write_history_note(&queue->history, write->point->name)->stored_us = attempt->ended_us;
    }
    if (write->phase == WRITE_SETTLING && (not_taken || turned_down || status == NP_UNCHANGED)) {
        /* This was the second write of a value, and only a read can say where the first left it. */
        write->sends++;
        return ACTION_READ_BACK;
    }
    if (not_taken) {
        return try_again(queue, write, attempt);
    }
    set_error(write, "", status == NP_OK ? "" : attempt->error, "");
    if (turned_down) {
        return conclude(queue, write, status == NP_REFUSED ? RESULT_REFUSED : RESULT_REJECTED,
                        attempt->ended_us);
    }
    return status == NP_UNCHANGED ? conclude_unchanged(queue, write, attempt)
                                  : after_send(queue, write, attempt);
}

/* ---- The read-back -------------------------------------------------------------------------- */

static enum action read_back_later(const struct queue *queue, struct write *write,
                                   int64_t settled_us, int64_t now_us) {
    int64_t pause_us =
        later(queue->settings.settle_us / READ_BACKS_WHILE_SETTLING, shortest_read_back_pause_us);
    return wait_until(write, WRITE_SETTLING, earlier(now_us + pause_us, settled_us));
}

/* The instrument has had its time, and does not show the value. */
static enum result_status judge_by_read(struct write *write, const struct attempt_result *read) {
    if (read->status != NP_OK) {
        set_error(write, "sent, but it could not be read back: ", read->error, "");
        return RESULT_UNKNOWN;
    }
    if (read->shown == SHOWN_NULL || write->switched_off) {
        set_error(write, "sent, but it could not be read back: ",
                  write->switched_off ? "a stop followed it" : "the instrument gives no value", "");
        return write->acknowledged ? RESULT_ACKNOWLEDGED : RESULT_UNKNOWN;
    }
    write->left_beyond_limits = read->beyond_limits;
    text_printf(&write->error, "%safter the write the instrument holds %s",
                write->error.length ? "; " : "",
                read->beyond_limits ? "a value beyond the configured limits" : "another value");
    return RESULT_DIFFERS;
}

static enum action after_read_back(struct queue *queue, struct write *write,
                                   const struct attempt_result *read) {
    int64_t now_us = read->ended_us;
    int64_t doubt_until_us =
        later(write->undone_by_us, write->is_stop ? stop_in_doubt_until(queue) : 0);
    if (read->shown == SHOWN_REQUESTED && read->started_us >= doubt_until_us) {
        return conclude(queue, write, RESULT_OK, now_us);
    }
    if (write->acknowledgement_lost && may_repeat_stop(write)) {
        return wait_until(write, WRITE_WAITING, now_us);
    }
    int64_t settled_us = later(write->settled_us, doubt_until_us);
    bool has_moved = read->shown == SHOWN_NEW && !write->overtaken && !write->leaves_doubt;
    if (read->started_us < settled_us && !has_moved) {
        return read_back_later(queue, write, settled_us, now_us);
    }
    if (is_hindrance(read->status) && ++write->failed_reads < READ_BACK_TRIES) {
        return wait_until(write, WRITE_SETTLING, now_us);
    }
    if (may_repeat_stop(write) &&
        (read->shown != SHOWN_NULL || !write->acknowledged || write->undone_by_us)) {
        return wait_until(write, WRITE_WAITING, now_us);
    }
    /* After a stop it is not repeated, for it might carry the machine's old state along. */
    if (read->beyond_limits && write->sends < SENDS_IF_UNSAFE && !write->overtaken) {
        return start_sending(write);
    }
    return conclude(queue, write, judge_by_read(write, read), now_us);
}

enum action verdict_after_read(struct queue *queue, struct write *write,
                               const struct attempt_result *read) {
    return (write->phase == WRITE_WAITING ? after_compare : after_read_back)(queue, write, read);
}
