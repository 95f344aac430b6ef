/* A pattern may name a later point, and a point's coding follows from its field. So the points are
 * read in passes: their types, their patterns, their values, the fields that stand for these, and
 * last the queries that read them. */
#include "codecs/text/configure_points.h"

#include "codecs/text/configure_patterns.h"
#include "codecs/text/configure_values.h"
#include "codecs/text/value.h"
#include "core/numbers/decimal.h"

#include <math.h>
#include <string.h>

/* Sets the `point` of a named token, and returns that point. NULL if it names none with a value. */
static struct point_spec *claim(const struct instrument *self, struct point_spec *own,
                                struct token *token) {
    if (token->kind != TOKEN_NAMED) {
        return NULL;
    }
    struct point_spec *spec =
        token_is_named(token, "value") ? own : spec_named(self, token->source);
    token->is_exponent = !spec && token_is_named(token, "exponent");
    spec = token->is_exponent ? own : spec;
    if (!spec || spec->point.type == NP_ACTION) {
        return NULL;
    }
    token->point = spec->point.id;
    return spec;
}

static bool is_value_of(const struct token *token, const struct point_spec *spec) {
    return token->kind > TOKEN_NAMED && token->point == spec->point.id && !token->is_exponent;
}

/* ---- Patterns ------------------------------------------------------------------------------- */

static void read_reading(np_device *device, np_options *entry, struct point_spec *own) {
    struct conversation ask = configure_conversation(device, entry, "ask");
    for (size_t i = 0; i < ask.count; i++) {
        configure_check_fields(entry, "ask", ask.steps[i].send, "{address}");
        configure_check_fields(entry, "ask", ask.steps[i].expect,
                               "{*}, {#} or {?}; values belong in the point's own `expect`");
    }
    if (entry->has(entry, "ask") && !entry->has(entry, "expect")) {
        entry->complain(entry, "ask", "`ask` needs an `expect`, such as \"{value}\"");
    }
    struct pattern *expect = configure_pattern(device, entry, "expect", FOR_MATCHING);
    own->own_expect = expect;
    for (size_t i = 0; expect && i < expect->count; i++) {
        struct token *token = &expect->tokens[i];
        struct point_spec *spec = claim(device->state, own, token);
        if (spec && (token->is_exponent ? spec->has_exponent : spec->expect != NULL)) {
            entry->complain(entry, "expect", "the point \"%s\" is read in two places",
                            spec->point.name);
        } else if (spec && token->is_exponent) {
            spec->has_exponent = true;
            spec->exponent_format = token->format;
        } else if (spec) {
            spec->ask = ask;
            spec->expect = expect;
            spec->format = token->format;
        }
    }
}

static void read_value(np_device *device, np_options *entry, struct point_spec *own) {
    own->write = configure_conversation(device, entry, "write");
    for (size_t step = 0; !own->expect && step < own->write.count; step++) {
        struct pattern *send = own->write.steps[step].send;
        for (size_t i = 0; send && i < send->count; i++) {
            if (token_is_named(&send->tokens[i], "value")) {
                own->format = send->tokens[i].format;
            }
        }
    }
    configure_value(device, entry, own);
}

/* ---- Fields --------------------------------------------------------------------------------- */

static void bind_fields(np_device *device, np_options *entry, const char *key,
                        struct point_spec *own, struct pattern *pattern) {
    for (size_t i = 0; pattern && i < pattern->count; i++) {
        const struct point_spec *spec = claim(device->state, own, &pattern->tokens[i]);
        if (spec) {
            configure_token(entry, key, spec, &pattern->tokens[i]);
        }
    }
    configure_check_fields(entry, key, pattern,
                           own->point.type == NP_ACTION
                               ? "{address}, or the name of a point with a value"
                               : "{value}, {address}, or the name of a point with a value");
}

/* What a command carries beside its value is read just before it. */
static void check_carried(np_options *entry, const char *key, const struct point_spec *own,
                          const struct point_spec *spec, const struct token *token) {
    bool is_asked = (spec->point.flags & NP_READ) && spec->ask.count > 0;
    if (token->is_exponent && !spec->has_exponent) {
        entry->complain(entry, key, "{exponent} is sent as it was read, so `expect` needs one too");
    } else if ((spec != own || own->shares_word) && !is_asked) {
        entry->complain(entry, key,
                        "this command needs the present value of \"%s\", so that point needs an "
                        "`ask` that reads it",
                        spec->point.name);
    }
}

/* A range that the format cannot spell is better found now than at the first command. */
static void check_range(np_device *device, np_options *entry, const struct point_spec *spec,
                        const struct token *token) {
    const np_point *point = &spec->point;
    for (int is_max = 0; is_max <= 1 && point->min < point->max; is_max++) {
        /* The last step within the bound, as the agent allows it. */
        double bound = is_max ? point->max : point->min;
        double steps = point->step > 0 ? (bound - point->origin) / point->step : 0;
        steps = is_max ? floor(steps + 1e-6) : ceil(steps - 1e-6);
        np_value value = {.kind = NP_IS_NUMBER};
        if (decimal_from_double(point->step > 0 ? point->origin + steps * point->step : bound,
                                point->decimals, &value.number) &&
            !value_fits_format(device->state, spec, value, token->format)) {
            entry->complain(entry, "write", "`%s` does not fit the format of {value}",
                            is_max ? "max" : "min");
        }
    }
}

static void check_text_place(const struct instrument *self, np_options *entry,
                             const struct pattern *send) {
    size_t first = 0;
    while (send->tokens[first].kind == TOKEN_BLANKS) {
        first++;
    }
    if (!*self->send_end || send->tokens[first].kind != TOKEN_LITERAL) {
        entry->complain(entry, "write",
                        "a text could be any command here: it must follow a command's name, and "
                        "`send_end` must not be empty");
    }
}

/* Returns whether a request holds the point's own value. */
static bool bind_write(np_device *device, np_options *entry, const char *key,
                       struct point_spec *own, const struct conversation *write) {
    const struct instrument *self = device->state;
    bool has_value = false;
    for (size_t step = 0; step < write->count; step++) {
        struct pattern *send = write->steps[step].send;
        bind_fields(device, entry, key, own, send);
        bind_fields(device, entry, key, own, write->steps[step].expect);
        has_value |= !send && !write->steps[step].expect; /* After a complaint. */
        for (size_t i = 0; send && i < send->count; i++) {
            const struct token *token = &send->tokens[i];
            if (token->kind <= TOKEN_NAMED) {
                continue;
            }
            const struct point_spec *spec = &self->specs[token->point];
            check_carried(entry, key, own, spec, token);
            has_value |= is_value_of(token, own);
            if (spec->point.type == NP_TEXT) {
                check_text_place(self, entry, send);
            } else if (is_value_of(token, own) && own->point.type == NP_NUMBER &&
                       (own->point.flags & NP_WRITE) && !own->shares_word) {
                check_range(device, entry, own, token);
            }
        }
    }
    return has_value;
}

/* ---- Writing -------------------------------------------------------------------------------- */

static bool is_acknowledged(const struct conversation *write) {
    return write->count == 0 || write->steps[write->count - 1].expect;
}

/* Returns whether all of them close with an `expect`. */
static bool read_state_writes(np_device *device, np_options *entry, struct point_spec *own) {
    const np_point *point = &own->point;
    size_t count = declared_state_count(point);
    bool is_switch = point->type == NP_BOOLEAN;
    bool lacks_write = (point->flags & NP_WRITE) && !entry->has(entry, "write");
    bool acknowledged = true;
    own->state_writes = device->host->allocate(device, count * sizeof *own->state_writes);
    for (size_t i = 0; i < count; i++) {
        np_options *group = is_switch ? entry : declared_choice(entry, i);
        const char *key = !is_switch ? "write" : i ? "write_on" : "write_off";
        if (group && group->has(group, key)) {
            own->state_writes[i] = configure_conversation(device, group, key);
            bind_write(device, group, key, own, &own->state_writes[i]);
            acknowledged &= is_acknowledged(&own->state_writes[i]);
        } else if (lacks_write) {
            entry->complain(entry, NULL, "nothing says how to write \"%s\": give `%s`",
                            is_switch ? (i ? "on" : "off") : point->options[i], key);
        }
    }
    return acknowledged;
}

static void read_writing(np_device *device, np_options *entry, struct point_spec *own) {
    np_point *point = &own->point;
    if (!bind_write(device, entry, "write", own, &own->write) && own->write.count > 0 &&
        point->type != NP_ACTION) {
        entry->complain(entry, "write", "`write` needs a {value}, or the point type = \"action\"");
    }
    bool acknowledged = is_acknowledged(&own->write);
    if (declared_state_count(point) > 0) {
        acknowledged &= read_state_writes(device, entry, own);
    } else if ((point->flags & NP_WRITE) && !entry->has(entry, "write")) {
        entry->complain(entry, NULL, "a writable point needs `write`");
    }

    struct pattern *reply = configure_pattern(device, entry, "write_expect", FOR_MATCHING);
    bind_fields(device, entry, "write_expect", own, reply);
    own->write_expect = reply;
    point->flags |= reply || acknowledged ? 0 : NP_NO_ACK;
    double timeout_s = 0;
    entry->number(entry, "write_timeout", 0.001, 25, &timeout_s);
    own->write_timeout_ms = (int)lround(timeout_s * 1e3);
}

static void read_fields(np_device *device, np_options *entry, struct point_spec *own) {
    bind_fields(device, entry, "expect", own, own->own_expect);
    if (own->own_expect && own->expect != own->own_expect) {
        entry->complain(entry, "expect", "`expect` needs a {value}");
    }
    read_writing(device, entry, own);
}

/* ---- Queries -------------------------------------------------------------------------------- */

static bool is_same_pattern(const struct pattern *one, const struct pattern *other) {
    return one && other ? strcmp(one->source, other->source) == 0 : one == other;
}

static bool is_same_conversation(const struct conversation *one, const struct conversation *other) {
    for (size_t i = 0; one->count == other->count && i < one->count; i++) {
        if (!is_same_pattern(one->steps[i].send, other->steps[i].send) ||
            !is_same_pattern(one->steps[i].expect, other->steps[i].expect) ||
            one->steps[i].reply_baud != other->steps[i].reply_baud) {
            return false;
        }
    }
    return one->count == other->count;
}

static void join_query(np_device *device, np_options *entry, struct point_spec *spec) {
    struct instrument *self = device->state;
    np_point *point = &spec->point;
    point->group = -1;
    if (!spec->expect) {
        point->flags &= ~(unsigned)NP_READ;
        if (!(point->flags & NP_WRITE) && !entry->has(entry, "expect") &&
            !entry->has(entry, "ask")) {
            entry->complain(entry, NULL,
                            "a point needs `expect` or `write`, or a place in another's `expect`");
        }
    }
    if (!(point->flags & NP_READ)) {
        return;
    }
    struct query *query = self->queries;
    while (query < self->queries + self->query_count &&
           !is_same_conversation(&query->ask, &spec->ask)) {
        query++;
    }
    if (query == self->queries + self->query_count) {
        self->queries[self->query_count++] = (struct query){.ask = spec->ask, .group = point->id};
    }
    spec->query = query;
    point->group = query->group;
    if (spec->ask.count == 0) {
        self->unasked = query;
        if (point->flags & NP_WRITE) {
            entry->complain(entry, NULL,
                            "a line that comes unasked cannot confirm a write: give `ask`, or "
                            "write through a point of its own");
        }
    }
}

/* Returns how many distinct patterns the query's points have. `patterns` gets them. */
static size_t list_patterns(const struct instrument *self, const struct query *query,
                            const struct pattern **patterns) {
    size_t count = 0;
    for (size_t i = 0; i < self->spec_count; i++) {
        const struct point_spec *spec = &self->specs[i];
        size_t known = 0;
        while (spec->query == query && known < count && patterns[known] != spec->expect) {
            known++;
        }
        if (spec->query == query && known == count) {
            patterns[count++] = spec->expect;
        }
    }
    return count;
}

static void gather_patterns(np_device *device, struct query *query) {
    const struct pattern *patterns[DECLARED_MAX_POINTS];
    size_t count = list_patterns(device->state, query, patterns);
    size_t size = count * sizeof(const struct pattern *);
    query->pattern_count = count;
    query->patterns = memcpy(device->host->allocate(device, size), patterns, size);
    query->outcomes = device->host->allocate(device, count * sizeof *query->outcomes);
}

void configure_points(np_device *device, np_options *options) {
    static void (*const passes[])(np_device *, np_options *, struct point_spec *) = {
        read_reading, read_value, read_fields, join_query};
    struct instrument *self = device->state;
    np_options *list = declared_points(options, &self->spec_count);
    if (!list) {
        return;
    }
    self->specs = device->host->allocate(device, self->spec_count * sizeof *self->specs);
    self->queries = device->host->allocate(device, self->spec_count * sizeof *self->queries);
    for (size_t i = 0; i < self->spec_count; i++) {
        self->specs[i].point.id = (int)i;
        configure_type(list->item(list, i), &self->specs[i]);
    }
    for (size_t pass = 0; pass < NP_COUNT(passes); pass++) {
        for (size_t i = 0; i < self->spec_count; i++) {
            passes[pass](device, list->item(list, i), &self->specs[i]);
        }
    }
    for (size_t i = 0; i < self->query_count; i++) {
        gather_patterns(device, &self->queries[i]);
    }
}
