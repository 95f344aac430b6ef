#include "codecs/modbus/plan.h"

#include "codecs/common/declared.h"

#include <stdlib.h>

/* Cut requests are joined again after this many answers, in case the refusal has passed. */
enum { ANSWERS_UNTIL_RETRY = 10000 };

/* One lost reply proves nothing about a request that has worked. */
enum { SILENCES_UNTIL_CHECK = 2 };

/* A group's number spells out its fields, so that a changed group is a new one to the agent: the
 * index of the first, and their count or IN_PIECES. */
enum { GROUP_BASE = DECLARED_MAX_POINTS + 1, IN_PIECES = 0 };

/* Fields are read together only if these are equal. */
static int64_t kind_of(const struct field *field) {
    const np_point *point = &field->point;
    int64_t pace = point->interval_ms ? point->interval_ms + 1 : (point->flags & NP_SETTING) != 0;
    return (pace * 4 + field->range.table) * 2 + field->alone;
}

static int by_place(const void *a, const void *b) {
    const struct field *left = *(struct field *const *)a;
    const struct field *right = *(struct field *const *)b;
    if (kind_of(left) != kind_of(right)) {
        return kind_of(left) < kind_of(right) ? -1 : 1;
    }
    return left->range.first != right->range.first
               ? left->range.first - right->range.first
               : (int)left->range.count - (int)right->range.count;
}

/* Fields with one range, such as the bits of a register, are never parted. */
static bool have_same_range(const struct field *left, const struct field *right) {
    return left == right || (by_place(&left, &right) == 0 && !left->in_pieces && !right->in_pieces);
}

/* Whether `next` may join the request that begins with `first` and so far ends before `end`. */
static bool may_join(const struct plan *plan, const struct field *first, unsigned end,
                     const struct field *next) {
    if (have_same_range(first, next)) {
        return true;
    }
    unsigned most = table_has_bits(first->range.table) ? MODBUS_MAX_READ_BITS : plan->max_registers;
    return kind_of(first) == kind_of(next) && !first->alone && !first->refused && !next->refused &&
           !next->cut && next->range.first <= end + plan->max_gap &&
           range_end(next->range) - first->range.first <= most;
}

static void assign_groups(struct plan *plan) {
    for (size_t first = 0, next = 0; first < plan->count; first = next) {
        unsigned end = 0;
        for (; next < plan->count && may_join(plan, plan->fields[first], end, plan->fields[next]);
             next++) {
            unsigned next_end = range_end(plan->fields[next]->range);
            end = end > next_end ? end : next_end;
        }
        size_t count = plan->fields[first]->in_pieces ? IN_PIECES : next - first;
        for (size_t i = first; i < next; i++) {
            plan->fields[i]->point.group = (int)(first * GROUP_BASE + count);
            plan->fields[i]->silences = SILENCES_UNTIL_CHECK - !plan->refuses_by_silence;
        }
    }
}

void plan_start(struct plan *plan) {
    qsort(plan->fields, plan->count, sizeof(struct field *), by_place);
    assign_groups(plan);
}

struct request plan_request(const struct plan *plan, int group) {
    size_t count = (size_t)(group % GROUP_BASE);
    struct request request = {.fields = plan->fields + group / GROUP_BASE,
                              .field_count = count == IN_PIECES ? 1 : count};
    request.range = request.fields[0]->range;
    for (size_t i = 1; i < request.field_count; i++) {
        uint16_t last = (uint16_t)(range_end(request.fields[i]->range) - 1);
        request.range = range_including(request.range, last);
    }
    return request;
}

/* The field nearest to the middle at which the request can be cut, or NULL. */
static struct field *middle_of(const struct request *request) {
    struct field *best = NULL;
    for (size_t i = 1; i < request->field_count && (!best || i <= request->field_count / 2); i++) {
        if (!have_same_range(request->fields[i - 1], request->fields[i])) {
            best = request->fields[i];
        }
    }
    return best;
}

const struct field *plan_alive_check(const struct plan *plan, const struct request *request) {
    const struct field *first = request->fields[0];
    bool may_regroup = middle_of(request) || (plan->refuses_by_silence && !first->refused);
    /* Now and then the request goes first, for an instrument that answers only whole blocks. */
    bool is_due = first->silences >= SILENCES_UNTIL_CHECK && first->silences % 4 != 0;
    return may_regroup && is_due ? plan->fields[plan->alive_check] : NULL;
}

void plan_note_silence(struct plan *plan, const struct request *request,
                       const struct field *alive_check) {
    request->fields[0]->silences++;
    if (alive_check) {
        plan->alive_check = (plan->alive_check + 1) % plan->count;
    }
}

/* Takes back the cuts among the fields of `kind`, which were made in search of a refused field. */
static void undo_cuts(struct plan *plan, int64_t kind) {
    for (size_t i = 0; i < plan->count; i++) {
        plan->fields[i]->cut &= kind_of(plan->fields[i]) != kind;
    }
}

static bool mark_refused(struct plan *plan, const struct request *request, bool refused) {
    if (request->fields[0]->refused == refused) {
        return false;
    }
    for (size_t i = 0; i < request->field_count; i++) {
        request->fields[i]->refused = refused;
    }
    undo_cuts(plan, kind_of(request->fields[0]));
    assign_groups(plan);
    return true;
}

static bool spans_other_registers(const struct field *field) {
    return !field->in_pieces && (field->has_scale_register || field_is_scattered(field)) &&
           field->range.count > (unsigned)field->count + field->has_scale_register;
}

bool plan_note_refusal(struct plan *plan, const struct request *request, bool lacks_registers) {
    struct field *middle = middle_of(request);
    if (!middle && lacks_registers && spans_other_registers(request->fields[0])) {
        undo_cuts(plan, kind_of(request->fields[0]));
        field_break_into_pieces(request->fields[0]);
        assign_groups(plan);
        return true;
    }
    if (!middle) {
        return mark_refused(plan, request, true);
    }
    middle->cut = true;
    plan->answers_until_retry = ANSWERS_UNTIL_RETRY;
    assign_groups(plan);
    return true;
}

bool plan_note_answer(struct plan *plan, const struct request *request) {
    request->fields[0]->silences = 0;
    if (plan->answers_until_retry == 0 || --plan->answers_until_retry > 0) {
        return mark_refused(plan, request, false);
    }
    for (size_t i = 0; i < plan->count; i++) {
        plan->fields[i]->cut = false;
    }
    assign_groups(plan);
    return true;
}
