/* Which fields are read together. No I/O: the plan is told how each request went.
 *
 * Neighbouring fields share a request. A refused request is halved, and the halves are polled in
 * its place, until the refused field stands alone; then the fields on each side of it are joined
 * again. If the request was merely too long, the halves stay. A refused field whose request spans
 * registers that are not its own is tried in pieces.
 *
 * Some instruments stay silent instead of refusing. An alive check tells that from an outage: one
 * field is read on its own, and answers just before the request is ignored once more. */
#ifndef CODECS_MODBUS_PLAN_H
#define CODECS_MODBUS_PLAN_H

#include "codecs/modbus/field.h"

struct plan {
    struct field **fields; /* The readable ones, by table, pace and address. */
    size_t count;
    unsigned max_gap, max_registers;
    unsigned answers_until_retry; /* 0 while nothing is cut. */
    size_t alive_check;           /* The index of the field to read for the next one. */
    bool refuses_by_silence;      /* Silence has turned out to be a refusal before. */
};

/* The fields of one group, and the registers or bits that cover them. */
struct request {
    struct field **fields;
    size_t field_count;
    struct range range;
};

/* Sorts `plan->fields`, and gives each its group. */
void plan_start(struct plan *plan);
struct request plan_request(const struct plan *plan, int group);

/* The field to read on its own before `request`, or NULL. */
const struct field *plan_alive_check(const struct plan *plan, const struct request *request);
/* `alive_check` is the field that was silent before the request was even sent, or NULL. */
void plan_note_silence(struct plan *plan, const struct request *request,
                       const struct field *alive_check);

/* Both return true if the groups have changed. `lacks_registers` says that the cause may be a
 * register that the instrument does not have. */
bool plan_note_refusal(struct plan *plan, const struct request *request, bool lacks_registers);
bool plan_note_answer(struct plan *plan, const struct request *request);

#endif
