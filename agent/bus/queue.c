#include "agent/bus/queue.h"

#include "agent/bus/value.h"
#include "agent/system/clock.h"

#include <stdlib.h>
#include <string.h>

/* Reads cannot crowd out writes, and a full queue still has room for a few stops. */
enum { MAX_LENGTH = 64, MAX_LENGTH_FOR_READS = 48, ROOM_FOR_STOPS = 8, MAX_SIZE = 1024 * 1024 };
/* A write is sent once. The exceptions leave the machine in a state that must not last: running
 * after a stop, or with a value beyond its limits. */
enum { SENDS_IF_UNSAFE = 2, SENDS_OF_LOST_STOP = 5 };
enum { READ_BACK_TRIES = 2, READ_BACKS_WHILE_SETTLING = 30 };
static const int64_t shortest_read_back_pause_us = 100 * MILLISECOND_US;
static const int64_t busy_patience_us = 5 * SECOND_US;
static const int64_t busy_patience_of_stop_us = 60 * SECOND_US;

/* ---- Kinds of write ------------------------------------------------------------------------- */

static bool is_alone(const struct write *write) {
    return write->job->command->entry_count == 1;
}

/* Only a stored setting is known not to: a program's number or an action might. */
static bool may_start_machine(const struct write *write) {
    return !write->is_stop && (write->point->flags & (NP_STORED | NP_RUN_SWITCH)) != NP_STORED;
}

static bool is_waiting(const struct write *write) {
    return write->phase == WRITE_WAITING;
}

static bool same_point(const struct write *a, const struct write *b) {
    return strcmp(a->point->name, b->point->name) == 0;
}

static bool is_behind_a_start(const struct queue *queue, const struct write *stop) {
    for (const struct write *older = queue->writes; older != stop; older = older->next) {
        if (is_waiting(older) && may_start_machine(older)) {
            return true;
        }
    }
    return false;
}

/* Of the writes that are settling, the one that was sent first; or NULL. */
static struct write *first_settling(const struct queue *queue) {
    struct write *first = NULL;
    for (struct write *write = queue->writes; write; write = write->next) {
        if (write->phase == WRITE_SETTLING && (!first || write->settled_us < first->settled_us)) {
            first = write;
        }
    }
    return first;
}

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

/* ---- The last write of each point ----------------------------------------------------------- */

static struct last_write *last_write_of(const struct queue *queue, const np_point *point) {
    for (size_t i = 0; i < queue->history.point_count; i++) {
        if (strcmp(queue->history.points[i].point, point->name) == 0) {
            return &queue->history.points[i];
        }
    }
    return NULL;
}

static struct last_write *note_write_of(struct queue *queue, const np_point *point) {
    struct write_history *history = &queue->history;
    struct last_write *last = last_write_of(queue, point);
    if (!last) {
        history->points = xrealloc(history->points, history->point_count + 1, sizeof *last);
        last = &history->points[history->point_count++];
        *last = (struct last_write){.point = xstrdup(point->name)};
    }
    return last;
}

static void note_result(struct queue *queue, const struct write *write, enum result_status status) {
    if (write->was_sent && (status == RESULT_UNKNOWN || result_is_success(status))) {
        note_write_of(queue, write->point)->unconfirmed = status == RESULT_UNKNOWN;
    }
}

/* Of all that is left of its `set`: once begun, a `set` no longer expires, so it must not wait. */
static int64_t gaps_end_at(const struct queue *queue, const struct write *first) {
    int64_t end_us = 0;
    for (const struct write *write = first; write && write->job == first->job;
         write = write->next) {
        const struct last_write *last = last_write_of(queue, write->point);
        if (last && last->stored_us && is_waiting(write)) {
            end_us = later(end_us, last->stored_us + queue->settings.write_gap_us);
        }
    }
    return end_us;
}

void write_history_free(struct write_history *history) {
    for (size_t i = 0; i < history->point_count; i++) {
        free(history->points[i].point);
    }
    free(history->points);
    *history = (struct write_history){0};
}

/* ---- Ending --------------------------------------------------------------------------------- */

static void write_free(struct write *write) {
    schema_release(write->schema);
    text_free(&write->value_text);
    value_assign(&write->value_before, NULL_VALUE);
    text_free(&write->error);
    free(write);
}

static void drop_ended(struct queue *queue) {
    for (struct write **link = &queue->writes; *link;) {
        struct write *write = *link;
        if (job_is_answered(write->job, write->entry) && !write->job->running) {
            *link = write->next;
            write_free(write);
        } else {
            link = &write->next;
        }
    }
    for (struct job **link = &queue->jobs; *link;) {
        struct job *job = *link;
        if (job_is_done(job) && !job->running) {
            *link = job->next;
            queue->length--;
            queue->size -= job->size;
            job_free(job);
        } else {
            link = &job->next;
        }
    }
}

static void leave_doubt(struct queue *queue, const struct write *write) {
    queue->history.doubt_until_us = later(queue->history.doubt_until_us, write->settled_us);
}

static void end_write(struct write *write, const struct outcome *outcome) {
    write->phase = WRITE_ENDED;
    job_answer(write->job, write->entry, outcome);
}

/* Ends the writes of a job that have not been sent. Its stops go on. */
static void end_unsent(struct queue *queue, const struct job *job, const struct outcome *outcome) {
    for (struct write *write = queue->writes; write; write = write->next) {
        if (write->job == job && is_waiting(write) && !write->is_stop) {
            end_write(write, outcome);
        }
    }
}

void queue_answer(struct queue *queue, struct write *write, const struct outcome *outcome) {
    note_result(queue, write, outcome->status);
    end_write(write, outcome);
    if (!result_is_success(outcome->status)) {
        end_unsent(queue, write->job, &outcome_skipped);
    }
}

void queue_reject(struct queue *queue, struct job *job, size_t entry, const char *error) {
    struct outcome rejected = {.status = RESULT_REJECTED, .error = error};
    for (struct write *write = queue->writes; write; write = write->next) {
        if (write->job == job && is_waiting(write) && (write->entry == entry || !write->is_stop)) {
            end_write(write, write->entry == entry ? &rejected : &outcome_skipped);
        }
    }
}

/* Ends a write that has no verdict, and with it what is unsent of its `set`. */
static void give_up(struct queue *queue, struct write *write, const char *preface,
                    const char *cause) {
    struct text error = {0};
    text_printf(&error, "%s%s", write->was_sent ? "sent, but not confirmed: " : preface, cause);
    struct outcome outcome = {.status = write->was_sent ? RESULT_UNKNOWN : RESULT_EXPIRED,
                              .error = error.chars};
    leave_doubt(queue, write);
    if (write->phase == WRITE_SETTLING) {
        queue->history.settling_until_us = queue->history.doubt_until_us;
    }
    note_result(queue, write, outcome.status);
    end_write(write, &outcome);
    end_unsent(queue, write->job, write->was_sent ? &outcome_skipped : &outcome);
    text_free(&error);
}

void queue_end_writes(struct queue *queue, const char *reason) {
    for (struct write *write = queue->writes; write; write = write->next) {
        /* If the codec hangs in the middle of it, nobody knows how far it has come. */
        write->was_sent |= write->sending;
        if (write->phase != WRITE_ENDED) {
            give_up(queue, write, "", reason);
        }
    }
    drop_ended(queue);
}

void queue_end_reads(struct queue *queue, const char *reason) {
    for (struct job *job = queue->jobs; job; job = job->next) {
        if (job->command->kind != COMMAND_SET) {
            job_abandon(job, RESULT_EXPIRED, reason);
        }
    }
    drop_ended(queue);
}

/* ---- Expiry --------------------------------------------------------------------------------- */

/* `hindered`: the instrument does not take this write, or one before it in its `set`. */
static int64_t expires_at(const struct queue *queue, const struct write *write, bool offline,
                          bool hindered) {
    const struct job *job = write->job;
    bool is_held_up = offline || hindered;
    if (write->phase == WRITE_SETTLING) {
        return offline ? write->settled_us : NEVER;
    }
    if (write->is_stop) {
        bool may_expire = is_held_up && !write->never_expires;
        return may_expire ? job->arrived_us + queue->settings.expiry_us : NEVER;
    }
    if (queue->closed) {
        return 0;
    }
    return job->begun && !is_held_up ? NEVER : job->expires_us;
}

static void expire(struct queue *queue, struct write *write, int64_t now_us, const char *fault) {
    const struct job *job = write->job;
    const char *cause = "the bus was busy, or write_gap or settle held it back";
    if (fault || write->hindered) {
        cause = fault ? fault : text_string(&write->error);
    } else if (job->expires_us <= job->arrived_us) {
        cause = "it was too long on its way here";
    }
    if (queue->closed) {
        give_up(queue, write, "", queue->closed);
    } else if (job->command->deadline_us && job->command->deadline_us <= now_us) {
        give_up(queue, write, "not sent within its message expiry: ", cause);
    } else {
        give_up(queue, write, "not sent within command_expiry: ", cause);
    }
}

static int64_t expire_reads(struct queue *queue, int64_t now_us) {
    int64_t next_us = NEVER;
    for (struct job *job = queue->jobs; job; job = job->next) {
        int64_t deadline_us = job->command->deadline_us;
        if (job->command->kind == COMMAND_SET || job->running || deadline_us == 0) {
            continue;
        }
        if (now_us < deadline_us) {
            next_us = earlier(next_us, deadline_us);
        } else {
            job_abandon(job, RESULT_EXPIRED, "not begun within its message expiry");
        }
    }
    return next_us;
}

int64_t queue_expire(struct queue *queue, int64_t now_us, const char *fault) {
    int64_t next_us = expire_reads(queue, now_us);
    const struct job *hindered = NULL;
    for (struct write *write = queue->writes; write; write = write->next) {
        if (write->phase == WRITE_ENDED || write->job->running) {
            continue;
        }
        hindered = write->hindered ? write->job : hindered;
        int64_t expires_us = expires_at(queue, write, fault != NULL, write->job == hindered);
        if (now_us < expires_us) {
            next_us = earlier(next_us, expires_us);
        } else {
            expire(queue, write, now_us, fault);
        }
    }
    drop_ended(queue);
    return next_us;
}

bool queue_is_urgent(const struct queue *queue, int64_t now_us) {
    for (const struct job *job = queue->jobs; job; job = job->next) {
        if (now_us < job->arrived_us + queue->settings.expiry_us) {
            return true;
        }
    }
    return false;
}

/* ---- Arriving ------------------------------------------------------------------------------- */

void write_adopt_schema(struct write *write, struct schema *schema) {
    struct text error = {0};
    const struct point *point = job_parse_entry(write->job, write->entry, schema, &write->value,
                                                &write->value_text, &error);
    text_free(&error);
    schema_retain(schema);
    schema_release(write->schema);
    write->schema = schema;
    write->point = &point->declared;
}

/* `ninepin write` must end, so its stop may expire like that for an offline device. */
static void keep_stop(struct write *write) {
    write->never_expires = write->is_stop && !write->job->command->local;
}

/* The entries of a valid `set`, as a list. */
static struct write *writes_of(const struct queue *queue, struct job *job, struct schema *schema) {
    struct write *first = NULL;
    for (size_t i = job->command->entry_count; i-- > 0;) {
        struct write *write = xcalloc(1, sizeof *write);
        *write = (struct write){.next = first, .job = job, .entry = i, .ready_us = job->arrived_us};
        write_adopt_schema(write, schema);
        write->is_stop = (write->point->flags & NP_RUN_SWITCH) &&
                         write->value.kind == NP_IS_BOOLEAN && !write->value.on;
        if (queue->online) {
            keep_stop(write);
        }
        first = write;
    }
    return first;
}

/* The newer value stays at the back rather than filling the gap, so that it remains behind every
 * command that was sent before it. */
static void supersede(struct queue *queue) {
    static const struct outcome superseded = {
        .status = RESULT_SUPERSEDED, .error = "a newer command for this point took its place"};
    for (struct write *write = queue->writes; write; write = write->next) {
        if (!is_waiting(write) || write->job->running || !is_alone(write) || write->is_stop ||
            write->point->type > NP_TEXT) {
            continue;
        }
        for (const struct write *newer = write->next; newer; newer = newer->next) {
            if (newer->phase != WRITE_ENDED && is_alone(newer) && same_point(write, newer)) {
                end_write(write, &superseded);
                break;
            }
        }
    }
    drop_ended(queue);
}

static void append(struct queue *queue, struct job *jobs, struct write *writes) {
    struct job **job_end = &queue->jobs;
    while (*job_end) {
        job_end = &(*job_end)->next;
    }
    *job_end = jobs;
    struct write **write_end = &queue->writes;
    while (*write_end) {
        write_end = &(*write_end)->next;
    }
    *write_end = writes;
}

/* Whether the newest job has made the queue too long or too large. One that has taken the place of
 * an older one has not. */
static bool has_overfilled(const struct queue *queue, size_t length_before, size_t size_before,
                           bool is_set, bool has_stop) {
    size_t longest = is_set ? MAX_LENGTH + (has_stop ? ROOM_FOR_STOPS : 0) : MAX_LENGTH_FOR_READS;
    return (queue->length > longest && queue->length > length_before) ||
           (queue->size > MAX_SIZE && queue->size > size_before && !has_stop);
}

/* A command ages on its way here too. */
static int64_t first_expiry(const struct queue *queue, const struct command *command,
                            int64_t now_us) {
    int64_t sent_us = command->sent_us ? earlier(command->sent_us, now_us) : now_us;
    return earlier(sent_us + queue->settings.expiry_us,
                   command->deadline_us ? command->deadline_us : NEVER);
}

void queue_submit(struct queue *queue, struct job *job, struct schema *schema, int64_t now_us) {
    const struct command *command = job->command;
    bool is_set = command->kind == COMMAND_SET;
    if (command->fault) {
        job_abandon(job, RESULT_REJECTED, command->fault);
    }
    if (command->fault || (is_set && !job_validate(job, schema))) {
        job_free(job);
        return;
    }
    job->arrived_us = now_us;
    job->expires_us = first_expiry(queue, command, now_us);
    job->checked = !is_set;
    struct write *writes = is_set ? writes_of(queue, job, schema) : NULL;
    append(queue, job, writes);
    size_t length_before = queue->length++;
    size_t size_before = queue->size;
    queue->size += job->size;

    bool has_stop = false;
    for (struct write *write = writes; write; write = write->next) {
        has_stop |= write->is_stop;
        /* One that comes too late must not take the place of one that came in time. */
        if (is_waiting(write) && !write->is_stop && job->expires_us <= now_us) {
            expire(queue, write, now_us, NULL);
        }
    }
    job->running = true;
    supersede(queue);
    if (has_overfilled(queue, length_before, size_before, is_set, has_stop)) {
        job_abandon(job, RESULT_REJECTED, "the device's command queue is full");
    }
    job->running = false;
    drop_ended(queue);
}

/* ---- Outages and reloads -------------------------------------------------------------------- */

/* A stop begins afresh. What it has sent so far may still show. */
static void rewind_stop(struct queue *queue, struct write *stop) {
    if (stop->phase == WRITE_SETTLING) {
        leave_doubt(queue, stop);
    }
    stop->phase = WRITE_WAITING;
    stop->ready_us = stop->job->arrived_us;
    stop->sends = 0;
    stop->busy_since_us = 0;
    stop->has_gone_ahead = false;
}

/* A stop that the instrument has acknowledged may be what has silenced it. It is not sent again,
 * for it would stop a machine that somebody has since switched on. */
void queue_set_online(struct queue *queue, bool online) {
    queue->online = online;
    for (struct write *write = queue->writes; write; write = write->next) {
        if (online) {
            keep_stop(write);
        } else if (write->is_stop && write->phase != WRITE_ENDED && !write->job->running &&
                   (!write->acknowledged || write->undone_by_us ||
                    is_behind_a_start(queue, write))) {
            rewind_stop(queue, write);
        }
    }
}

void queue_close(struct queue *queue, const char *reason) {
    queue->closed = reason;
    queue_expire(queue, 0, NULL);
}

void queue_pass_stops(struct queue *queue, struct queue *successor) {
    for (struct write *write = queue->writes; write; write = write->next) {
        if (write->phase != WRITE_ENDED && write->is_stop) {
            rewind_stop(queue, write);
            write->job->checked = false;
        } else if (write->phase != WRITE_ENDED) {
            give_up(queue, write, "", queue->closed);
        }
    }
    drop_ended(queue);
    /* They are older than all that waits there. */
    append(queue, successor->jobs, successor->writes);
    successor->jobs = queue->jobs;
    successor->writes = queue->writes;
    successor->length += queue->length;
    successor->size += queue->size;
    queue->jobs = NULL;
    queue->writes = NULL;
    queue->length = queue->size = 0;
}

/* ---- Order ---------------------------------------------------------------------------------- */

static int64_t may_start_at(const struct queue *queue, const struct write *write) {
    return later(write->ready_us, queue->history.settling_until_us);
}

/* Writes keep their order. A stop that is alone in its command passes those that cannot start the
 * machine. Otherwise it keeps its place, but if that means waiting, it is sent now as well. */
static bool may_send_stop(const struct queue *queue, const struct write *stop,
                          const struct write *first, int64_t now_us) {
    if (stop == first || (is_alone(stop) && !is_behind_a_start(queue, stop))) {
        return true;
    }
    bool must_wait =
        first_settling(queue) || first->hindered || may_start_at(queue, first) > now_us;
    return must_wait && !stop->has_gone_ahead;
}

/* What keeps failing must not have the bus to itself, nor hold up another stop. */
static enum priority priority_for_stop(const struct write *write) {
    return write->hindered ? PRIORITY_COMMAND : PRIORITY_STOP;
}

static struct step more_urgent(struct step step, struct step other) {
    bool other_is = other.priority < step.priority ||
                    (other.priority == step.priority && other.ready_us < step.ready_us);
    return other_is ? other : step;
}

struct step queue_next(const struct queue *queue, int64_t now_us) {
    struct step step = NO_STEP;
    struct write *first = NULL;
    bool stop_waits = false;
    for (struct write *write = queue->writes; write; write = write->next) {
        if (!is_waiting(write)) {
            continue;
        }
        first = first ? first : write;
        stop_waits |= write->is_stop;
        if (write->is_stop && write->ready_us <= now_us &&
            may_send_stop(queue, write, first, now_us)) {
            step =
                more_urgent(step, (struct step){write, priority_for_stop(write), write->ready_us});
        }
    }
    /* No other write goes out while one is settling. It might read the old value and send it back:
     * protocols write whole registers and blocks, and one value may lie behind several points. */
    struct write *settling = first_settling(queue);
    if (settling) {
        return more_urgent(step, (struct step){settling, PRIORITY_COMMAND, settling->ready_us});
    }
    if (step.write || !first) {
        return step;
    }
    if (stop_waits) {
        return (struct step){first, priority_for_stop(first), may_start_at(queue, first)};
    }
    int64_t ready_us = later(may_start_at(queue, first), gaps_end_at(queue, first));
    return (struct step){first, PRIORITY_COMMAND, ready_us};
}

struct step queue_next_for_stop(const struct queue *queue, int64_t now_us, int64_t deadline_us) {
    const struct write *stop = queue->writes;
    while (stop && !stop->is_stop) {
        stop = stop->next;
    }
    struct step step = stop ? queue_next(queue, now_us) : NO_STEP;
    bool is_first_try =
        step.priority == PRIORITY_STOP && step.write->sends == 0 && step.ready_us <= now_us;
    return is_first_try || later(step.ready_us, now_us) < deadline_us ? step : NO_STEP;
}

/* ---- One write, from its start to its verdict ----------------------------------------------- */

/* Whether a read can show that the write is needless. */
static bool may_be_spared(const struct write *write) {
    const np_point *point = write->point;
    return point_is_in_state(point) && !(point->flags & NP_RUN_SWITCH) && !write->must_send &&
           point->read_step <= point->step;
}

static enum action start_sending(struct write *write) {
    write->sending = true;
    return ACTION_WRITE;
}

enum action queue_start(const struct queue *queue, struct write *write, bool may_be_there) {
    if (write->phase == WRITE_SETTLING) {
        return ACTION_READ_BACK;
    }
    const struct last_write *last = last_write_of(queue, write->point);
    write->must_send = (write->point->flags & NP_ALWAYS_WRITE) || (last && last->unconfirmed);
    write->may_have_been_there = may_be_there;
    return may_be_there && may_be_spared(write) ? ACTION_COMPARE : start_sending(write);
}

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

/* A stop that is sent out of turn does not keep the rest of its `set` from expiring. */
static void note_begun(const struct queue *queue, struct write *write) {
    const struct write *first = queue->writes;
    while (first != write && !is_waiting(first)) {
        first = first->next;
    }
    write->job->begun |= first == write;
}

static enum action conclude(struct queue *queue, struct write *write, enum result_status status,
                            int64_t now_us) {
    if (status != RESULT_OK || write->leaves_doubt) {
        leave_doubt(queue, write);
    }
    if (write->is_stop && is_behind_a_start(queue, write)) {
        write->phase = WRITE_WAITING;
        rewind_stop(queue, write);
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
    if (attempt->started_us < unsettled_until_us) {
        return wait_until(write, WRITE_WAITING, unsettled_until_us);
    }
    return conclude(queue, write, write->was_sent ? RESULT_OK : RESULT_UNCHANGED,
                    attempt->ended_us);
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

static enum action after_compare(struct queue *queue, struct write *write,
                                 const struct attempt_result *read) {
    if (is_hindrance(read->status)) {
        return try_again(queue, write, read);
    }
    if (read->shown == SHOWN_REQUESTED) {
        write->hindered = false;
        return conclude_unchanged(queue, write, read);
    }
    bool in_time = read->ended_us < expires_at(queue, write, false, write->hindered);
    return in_time ? start_sending(write) : ACTION_NONE;
}

/* A stop does not wait for `other` to show, so it may read the old value and send it back. A stop
 * that is repeated gets its time too, or the next repetition could undo it in the same way. */
static void note_overtaken(struct write *other, const struct write *stop, int64_t started_us) {
    if (!other->is_stop) {
        other->overtaken = true;
        other->switched_off |= same_point(other, stop);
    }
    if (!same_point(other, stop) && (started_us < other->settled_us || stop->sends > 1)) {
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
    if (may_start_machine(write) && !(write->point->flags & NP_RUN_SWITCH)) {
        queue->history.starting_until_us = write->settled_us;
    }
    for (struct write *other = queue->writes; other; other = other->next) {
        if (write->is_stop && other->phase == WRITE_SETTLING) {
            note_overtaken(other, write, attempt->started_us);
        }
        other->has_gone_ahead &= !may_start_machine(write);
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
    return first_settling(queue) == write ? ACTION_READ_BACK : ACTION_NONE;
}

enum action queue_after_write(struct queue *queue, struct write *write,
                              const struct attempt_result *attempt) {
    np_status status = attempt->status;
    bool not_taken = status == NP_BUSY || (is_hindrance(status) && !attempt->sent);
    bool turned_down = status == NP_REFUSED || status == NP_INVALID;
    write->sending = write->hindered = false;
    if (attempt->sent && !not_taken && status != NP_UNCHANGED &&
        (write->point->flags & NP_STORED)) {
        note_write_of(queue, write->point)->stored_us = attempt->ended_us;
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

enum action queue_after_read(struct queue *queue, struct write *write,
                             const struct attempt_result *read) {
    return (is_waiting(write) ? after_compare : after_read_back)(queue, write, read);
}

/* ---- Jobs ----------------------------------------------------------------------------------- */

struct job *queue_oldest(const struct queue *queue, enum command_kind kind) {
    struct job *job = queue->jobs;
    while (job && job->command->kind != kind) {
        job = job->next;
    }
    return job;
}

struct job *queue_take_read(struct queue *queue, enum command_kind kind) {
    struct job *job = queue->jobs;
    while (job && (job->command->kind != kind || job->running)) {
        job = job->next;
    }
    if (job) {
        job->running = true;
    }
    return job;
}

struct job *queue_take_unchecked(struct queue *queue) {
    struct job *job = queue->jobs;
    while (job && job->checked) {
        job = job->next;
    }
    if (job) {
        job->running = job->checked = true;
    }
    return job;
}

void queue_release(struct queue *queue, struct job *job) {
    job->running = false;
    /* If it has not been sent after all, what came meanwhile takes its place now. */
    supersede(queue);
}
