#include "agent/config/overrides.h"

#include "agent/config/rules.h"
#include "agent/instrument/declaration.h"
#include "core/base/words.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *word_at(np_options *group, const char *key) {
    const char *word = "";
    options_line(group, key, &word);
    return word;
}

/* ---- Declared points ------------------------------------------------------------------------ */

/* NULL for a codec whose points are built in. A codec of ABI 1 may mean anything by `points`. */
static np_options *declared_points(np_options *device, const np_codec *codec) {
    return codec->abi_version > 1 && device->has(device, "points") ? device->child(device, "points")
                                                                   : NULL;
}

/* The index of the entry with that name, or the length of the list. */
static size_t find_entry(np_options *points, const char *name) {
    size_t index = 0;
    while (index < points->count(points) &&
           strcmp(word_at(points->item(points, index), "name"), name) != 0) {
        index++;
    }
    return index;
}

static void lay_over(np_options *override, const char *name, np_options *points) {
    size_t index = find_entry(points, name);
    bool drop = false;
    override->boolean(override, "drop", &drop);
    if (override->has(override, "name")) {
        override->complain(override, "name",
                           "an override cannot rename a point; give it a `label`");
    } else if (index == points->count(points)) {
        const char **names = xcalloc(index + 1, sizeof *names);
        for (size_t i = 0; i < index; i++) {
            names[i] = word_at(points->item(points, i), "name");
        }
        options_unknown(override, "point", "point", name, names);
        free(names);
    } else if (drop) {
        options_drop_item(points, index);
    } else {
        options_override(points->item(points, index), override);
    }
}

/* ---- Any codec's points --------------------------------------------------------------------- */

static struct point_override read_override(np_options *entry) {
    struct point_override override = {.point = "", .deadband = NAN};
    if (options_require(entry, "point", "\"temperature\"")) {
        override.point = word_at(entry, "point");
    }
    options_line(entry, "label", &override.label);
    override.has_hidden = entry->boolean(entry, "hidden", &override.hidden);
    entry->number(entry, "deadband", 0, 1e18, &override.deadband);
    return override;
}

static bool is_repeated(const struct point_override *overrides, size_t index) {
    for (size_t earlier = 0; earlier < index; earlier++) {
        if (strcmp(overrides[earlier].point, overrides[index].point) == 0) {
            return true;
        }
    }
    return false;
}

void overrides_read(np_options *device, struct instrument *instrument) {
    struct device_settings *settings = &instrument->settings;
    size_t count = options_count(device, "overrides", MAX_POINTS, "points");
    settings->overrides = arena_alloc(&instrument->arena, count * sizeof *settings->overrides);
    settings->override_count = count;
    for (size_t i = 0; i < count; i++) {
        np_options *override = options_item(device, "overrides", i);
        np_options *points = declared_points(device, instrument->codec);
        settings->overrides[i] = read_override(override);
        const char *name = settings->overrides[i].point;
        if (name[0] && is_repeated(settings->overrides, i)) {
            override->complain(override, "point", "\"%s\" has an override already; join the two",
                               name);
        }
        if (name[0] && points) {
            lay_over(override, name, points);
        }
    }
}

/* ---- Checking ------------------------------------------------------------------------------- */

/* Any other key could move the range on the wire, or send the write somewhere else. */
static bool leaves_writes_alone(const char *key) {
    static const char *const keys[] = {"point",    "drop",       "label", "hidden",
                                       "deadband", "diagnostic", "icon",  "interval",
                                       "guarded",  "min",        "max"};
    return words_include(keys, NP_COUNT(keys), key);
}

/* `inwards` is 1 for a minimum and -1 for a maximum. Where the entry gives no bound, the codec has
 * held the override to what its type can take. */
static void check_bound(np_options *override, np_options *entry, const char *key, int inwards) {
    double bound = 0;
    double declared = 0;
    if (override->number(override, key, -INFINITY, INFINITY, &bound) &&
        entry->number(entry, key, -INFINITY, INFINITY, &declared) &&
        (bound - declared) * inwards < 0) {
        override->complain(override, key,
                           "an override cannot widen a writable range: the point's `%s` is %.15g",
                           key, declared);
    }
}

static void check_writes(np_options *override, np_options *entry) {
    const char *key;
    for (size_t i = 0; (key = options_key_at(override, i)); i++) {
        /* A key that the codec has not asked for is reported as unknown instead. */
        if (options_was_asked(override, key) && !leaves_writes_alone(key)) {
            override->complain(override, key,
                               "an override cannot give `%s` to a point that is written; copy the "
                               "profile and change it there",
                               key);
        }
    }
    bool guarded = true;
    if (override->boolean(override, "guarded", &guarded) && !guarded) {
        override->complain(override, "guarded",
                           "an override cannot lift a guard; name the point in `allow` instead");
    }
    options_override(entry, NULL);
    check_bound(override, entry, "min", 1);
    check_bound(override, entry, "max", -1);
}

void overrides_check(np_options *device, const struct instrument *instrument) {
    const struct device_settings *settings = &instrument->settings;
    for (size_t i = 0; i < settings->override_count; i++) {
        np_options *override = options_item(device, "overrides", i);
        const char *name = settings->overrides[i].point;
        np_options *points = declared_points(device, instrument->codec);
        if (!points) {
            rules_find_point(override, "point", name, instrument->schema, NULL);
            continue;
        }
        np_options *entry = points->item(points, find_entry(points, name));
        const struct point *point = schema_find(instrument->schema, name);
        if (entry && point && (point->declared.flags & NP_WRITE)) {
            check_writes(override, entry);
        }
    }
}
