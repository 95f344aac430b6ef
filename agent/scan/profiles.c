#include "agent/scan/profiles.h"

#include "agent/config/library.h"
#include "agent/system/thread.h"
#include "core/numbers/decimal.h"

#include <string.h>

enum { MAX_GROUPS = 8, MAX_EMPTY_GROUPS = 3, MAX_PROFILES = 5 };
static const int64_t longest_timeout_us = 500 * MILLISECOND_US;

/* Counts the points that were read, those with a value in range, and those that are not zero. */
struct tally {
    size_t points, values, nonzero;
};

/* Many devices answer zero for every register that they lack. */
static bool is_nonzero(const np_point *point, np_value value) {
    if (value.kind == NP_IS_NUMBER) {
        return value.number.units != 0;
    }
    return (value.kind == NP_IS_TEXT && value.text[0]) || (point->type == NP_BOOLEAN && value.on);
}

static bool is_in_range(const np_point *point, np_value value) {
    if (value.kind != NP_IS_NUMBER || point->min >= point->max) {
        return value.kind != NP_IS_NULL && value.kind != NP_IS_NUMERAL;
    }
    double number = decimal_to_double(value.number);
    return number >= point->min && number <= point->max;
}

static np_status read_group(struct instrument *instrument, struct wire *wire, int group,
                            struct tally *tally) {
    const struct schema *schema = instrument->schema;
    for (size_t i = 0; i < schema->point_count; i++) {
        const np_point *point = &schema->points[i].declared;
        tally->points += point->group == group && point_is_in_state(point);
    }
    struct call call;
    call_begin(&call, instrument, wire);
    np_status status = instrument->codec->read(&instrument->device, group);
    for (size_t i = 0; status == NP_OK && i < call.emitted_count; i++) {
        const struct point *point = schema_find_id(schema, call.emitted[i].id, NULL);
        if (point && is_in_range(&point->declared, call.emitted[i].value)) {
            tally->values++;
            tally->nonzero += is_nonzero(&point->declared, call.emitted[i].value);
        }
    }
    call_end(&call, instrument);
    return status;
}

static bool is_first_of_its_group(const struct schema *schema, size_t index) {
    for (size_t i = 0; i < index; i++) {
        if (point_is_in_state(&schema->points[i].declared) &&
            schema->points[i].declared.group == schema->points[index].declared.group) {
            return false;
        }
    }
    return point_is_in_state(&schema->points[index].declared);
}

/* 0 if the profile does not fit. Of two profiles that fit wholly, the one with more points wins. */
static double measure_fit(struct instrument *instrument, struct wire *wire) {
    struct peer *peer = &instrument->peer;
    peer->scanning = true;
    peer->connect_delay_us = 0;
    peer->keep_connection = true;
    peer->timeout_us = earlier(peer->timeout_us, longest_timeout_us);
    struct tally tally = {0};
    for (size_t i = 0, groups = 0; i < instrument->schema->point_count && groups < MAX_GROUPS;
         i++) {
        if (is_first_of_its_group(instrument->schema, i)) {
            int group = instrument->schema->points[i].declared.group;
            if (read_group(instrument, wire, group, &tally) != NP_OK ||
                (++groups == MAX_EMPTY_GROUPS && tally.nonzero == 0)) {
                return 0;
            }
        }
    }
    bool fits = 4 * tally.values >= 3 * tally.points && 3 * tally.nonzero >= tally.points;
    return fits ? (double)tally.nonzero / (double)(tally.points + 1) : 0;
}

static double try_profile(const char *name, const struct scan_find *find, struct wire *wire) {
    struct text ignored = {0};
    struct config *config = library_configure(name, wire->name, find->line_keys, &ignored);
    double fit = config ? measure_fit(config->devices[0], wire) : 0;
    config_free(config);
    text_free(&ignored);
    return fit;
}

void scan_try_profiles(struct scan_find *find, struct wire *wire, int cancel,
                       void (*progress)(size_t done, size_t total, const char *trying)) {
    struct library library = {0};
    library_load(&library);
    double *fits = arena_alloc(&library.arena, (library.count + 1) * sizeof *fits);
    for (size_t i = 0; i < library.count && wire_is_open(wire); i++) {
        if (strcmp(library.entries[i].codec, find->codec) == 0 &&
            poll_until(&(struct pollfd){cancel, POLLIN, 0}, 1, 0) == 0) {
            if (progress) {
                progress(i, library.count, library.entries[i].name);
            }
            fits[i] = try_profile(library.entries[i].name, find, wire);
        }
    }
    find->profiles = xcalloc(MAX_PROFILES, sizeof *find->profiles);
    while (find->profile_count < MAX_PROFILES) {
        size_t best = 0;
        for (size_t i = 1; i < library.count; i++) {
            best = fits[i] > fits[best] ? i : best;
        }
        if (fits[best] <= 0) {
            break;
        }
        find->profiles[find->profile_count++] = xstrdup(library.entries[best].name);
        fits[best] = 0;
    }
    library_free(&library);
}
