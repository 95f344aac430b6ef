/* A queue, the bus that serves it and a machine behind that, all in simulated time. The model knows
 * what the machine really holds, and fails the test as soon as the queue breaks a promise.
 *
 * The machine shows each write `lag_us` late. Its points:
 *
 *     running     the run switch
 *     zone        a second run switch
 *     level       stored; shares a register with both switches, so each write sends all three
 *     setpoint    stored; the configuration limits it to 60
 *     program     any number but 0 starts the machine
 *     start       an action that starts it too
 *     note        a document
 */
#ifndef TESTS_UNIT_BUS_MODEL_H
#define TESTS_UNIT_BUS_MODEL_H

#include "agent/bus/verdict.h"

enum place { RUNNING, ZONE, LEVEL, SETPOINT, PROGRAM, START, NOTE, PLACES };
enum { SWITCHES = ZONE + 1, MAX_COMMANDS = 128, MAX_PENDING = 256, NO_RESULT = -1 };

/* What the machine does with every write of a point. */
enum habit { TAKES_IT, IS_BUSY, REFUSES_IT, IGNORES_IT, DOES_NOT_HEAR_IT };

struct request {
    enum place place;
    int value;
    int status; /* An enum result_status, or NO_RESULT. */
    unsigned times_sent, times_carried_out, times_garbled;
    bool is_promised_stop;
};

struct sent_command {
    struct request requests[PLACES];
    size_t count, last_reports;
    int64_t expires_us;
    bool begun;
};

struct faults { /* In percent of the exchanges. */
    unsigned lost_requests, lost_replies, busy, garbled;
};

struct model {
    uint64_t seed, random;
    int64_t now_us, lag_us, exchange_us;
    struct faults faults;
    int64_t message_expiry_us; /* Of the commands that are sent; or 0. */
    bool dead;                 /* The machine answers nothing. */
    enum habit habits[PLACES];
    bool spares_switches; /* The codec does not write a switch that shows the value. */
    bool local;           /* The commands come from `ninepin write`. */

    struct queue queue;
    struct schema *schema;
    struct sink sink;
    int last_read[PLACES]; /* As the bus remembers it. */

    int shown[PLACES];
    int held[PLACES]; /* What it will show once it has caught up. */
    struct pending {
        int64_t at_us;
        int values[PLACES];
    } pending[MAX_PENDING];
    size_t pending_count;
    unsigned losses_in_a_row;
    int64_t unconfirmable_until_us; /* A change that no read-back tells of is on its way. */

    struct sent_command commands[MAX_COMMANDS];
    size_t command_count;
    /* Positions in the order of arrival; or 0. */
    size_t last_start[SWITCHES], last_stop[SWITCHES], last_write;
    struct text wire; /* Every write, unless it met "busy" or a fault: "running=1 level=2 " */
};

struct model *model_new(uint64_t seed, struct queue_settings settings);
/* Lets all faults and commands end, checks the promises a last time, and frees the model. */
void model_finish(struct model *model);

unsigned model_random(struct model *model, unsigned below);
/* `entries` is like "level=3 running=0". The command has been `age_us` on its way. */
struct sent_command *model_send(struct model *model, const char *entries, int64_t age_us);
/* Takes the queue's next step, or waits for it, but not beyond `until_us`. */
void model_step(struct model *model, int64_t until_us);
void model_run(struct model *model, int64_t duration_us);
/* As a bus does before it ends: serves stops alone, for at most `patience_us`. */
void model_exit(struct model *model, int64_t patience_us);
void model_reload(struct model *model);

#endif
