#include "agent/instrument/declaration.h"

#include "core/base/words.h"
#include "core/numbers/decimal.h"

#include <math.h>
#include <string.h>

enum { MAX_NAME_LENGTH = 64, MAX_DECIMALS = 9 };
/* Leaves room in 64 bits for rounding to a step. */
static const int64_t largest_units = INT64_C(100000000000000000);

static const char *const *copy_words(struct arena *arena, const char *const *words) {
    if (!words) {
        return NULL;
    }
    size_t count = words_count(words);
    const char **copy = arena_alloc(arena, (count + 1) * sizeof *copy);
    for (size_t i = 0; i < count; i++) {
        copy[i] = arena_strdup(arena, words[i]);
    }
    return copy;
}

void declaration_add_point(struct schema *schema, const np_point *point) {
    np_point copy = *point;
    const char **strings[] = {&copy.name,         &copy.label,      &copy.unit,
                              &copy.device_class, &copy.limited_by, &copy.icon};
    arena_adopt(&schema->point_strings, strings, NP_COUNT(strings));
    copy.name = copy.name ? copy.name : "";
    copy.label = copy.label ? copy.label : copy.name;
    copy.options = copy_words(&schema->point_strings, copy.options);
    copy.option_labels = copy_words(&schema->point_strings, copy.option_labels);
    schema->points = xrealloc(schema->points, schema->point_count + 1, sizeof *schema->points);
    schema->points[schema->point_count++] = (struct point){.declared = copy};
}

void declaration_add_thermostat(struct schema *schema, const np_thermostat *thermostat) {
    np_thermostat copy = *thermostat;
    const char **strings[] = {&copy.name,     &copy.label,    &copy.temperature,
                              &copy.setpoint, &copy.power,    &copy.heating,
                              &copy.preset,   &copy.humidity, &copy.humidity_setpoint};
    arena_adopt(&schema->point_strings, strings, NP_COUNT(strings));
    copy.name = copy.name ? copy.name : "";
    schema->thermostats = xrealloc(schema->thermostats, schema->thermostat_count + 1, sizeof copy);
    schema->thermostats[schema->thermostat_count++] = copy;
}

/* ---- Checks --------------------------------------------------------------------------------- */

static const char *name_fault(const char *name) {
    size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_");
    if (name[0] < 'a' || name[length] != '\0' || length > MAX_NAME_LENGTH) {
        return "a name must match [a-z][a-z0-9_]* and have at most 64 characters";
    }
    bool reserved = words_include(reserved_point_names, words_count(reserved_point_names), name);
    return reserved ? "the name is reserved" : NULL;
}

static const char *options_fault(const np_point *point) {
    const char *const *options = point->options;
    if (!options || !options[0]) {
        return "it has no options";
    }
    for (size_t i = 0; options[i]; i++) {
        if (options[i][0] == '\0' || words_include(options, i, options[i])) {
            return "an option is empty or a duplicate";
        }
    }
    if (point->option_labels && words_count(point->option_labels) != words_count(options)) {
        return "it has not one label for each option";
    }
    return NULL;
}

static const char *number_fault(const np_point *point) {
    if (point->decimals < 0 || point->decimals > MAX_DECIMALS) {
        return "decimals must be 0 to 9";
    }
    if (!(point->flags & NP_WRITE)) {
        return NULL;
    }
    if (!(point->min < point->max)) {
        return "its range is empty: min must be below max";
    }
    np_decimal step;
    if (!decimal_from_double(point->step, point->decimals, &step) || step.units > largest_units ||
        (point->step != 0 && step.units < 1) || !isfinite(point->origin)) {
        return "its step must be 0, or at least one unit of the last decimal";
    }
    return NULL;
}

static const char *document_fault(const np_point *point, const np_codec *codec) {
    static const char *const topic_words[] = {"availability", "meta", "state",  "history",
                                              "event",        "set",  "result", "get"};
    if (words_include(topic_words, NP_COUNT(topic_words), point->name)) {
        return "the name is reserved for a topic";
    }
    return (point->flags & NP_READ) && !codec->read_document ? "the codec has no `read_document`"
                                                             : NULL;
}

static const char *point_fault(const struct schema *schema, size_t index, const np_codec *codec) {
    const np_point *point = &schema->points[index].declared;
    if (name_fault(point->name)) {
        return name_fault(point->name);
    }
    for (size_t i = 0; i < index; i++) {
        const np_point *other = &schema->points[i].declared;
        if (strcmp(other->name, point->name) == 0) {
            return "the name is a duplicate";
        }
        if (other->id == point->id) {
            return "its id is a duplicate";
        }
    }
    if (!(point->flags & (NP_READ | NP_WRITE)) && point->type != NP_EVENT) {
        return "it has neither NP_READ nor NP_WRITE";
    }
    if ((point->flags & NP_WRITE) && !codec->write) {
        return "it is writable, but the codec has no `write`";
    }
    switch (point->type) {
    case NP_NUMBER:
        return number_fault(point);
    case NP_CHOICE:
    case NP_EVENT:
        return options_fault(point);
    case NP_DOCUMENT:
        return document_fault(point, codec);
    case NP_BOOLEAN:
    case NP_TEXT:
    case NP_ACTION:
        return NULL;
    }
    return "its type is unknown";
}

static const char *thermostat_fault(const struct schema *schema, size_t index) {
    const np_thermostat *thermostat = &schema->thermostats[index];
    const struct {
        const char *name;
        np_type type;
    } members[] = {
        {thermostat->temperature, NP_NUMBER},
        {thermostat->setpoint, NP_NUMBER},
        {thermostat->power, NP_BOOLEAN},
        {thermostat->heating, NP_BOOLEAN},
        {thermostat->preset, NP_CHOICE},
        {thermostat->humidity, NP_NUMBER},
        {thermostat->humidity_setpoint, NP_NUMBER},
    };
    bool taken = schema_find(schema, thermostat->name);
    for (size_t i = 0; i < index; i++) {
        taken |= strcmp(schema->thermostats[i].name, thermostat->name) == 0;
    }
    if (taken) {
        return "the name is a duplicate";
    }
    if (!thermostat->temperature || !thermostat->setpoint) {
        return "it needs a temperature and a setpoint";
    }
    for (size_t i = 0; i < NP_COUNT(members); i++) {
        const struct point *point = schema_find(schema, members[i].name);
        if (members[i].name && (!point || point->declared.type != members[i].type)) {
            return "it names a point that is missing or of another type";
        }
    }
    return name_fault(thermostat->name);
}

/* ---- The site's rules ----------------------------------------------------------------------- */

struct limit declaration_limit(const struct device_settings *settings, const np_point *point) {
    struct limit narrowest = {point->name, -INFINITY, INFINITY};
    for (size_t i = 0; i < settings->limit_count; i++) {
        const struct limit *limit = &settings->limits[i];
        if (strcmp(limit->point, point->name) == 0 ||
            (point->limited_by && strcmp(limit->point, point->limited_by) == 0)) {
            narrowest.min = fmax(narrowest.min, limit->min);
            narrowest.max = fmin(narrowest.max, limit->max);
        }
    }
    return narrowest;
}

static int64_t nearest_units(double value, int decimals) {
    np_decimal number = {value < 0 ? -largest_units : largest_units, decimals};
    np_decimal exact;
    if (decimal_from_double(value, decimals, &exact) && exact.units > -largest_units &&
        exact.units < largest_units) {
        number = exact;
    }
    return number.units;
}

/* The last step that is not beyond `bound`: `inwards` is 1 for a minimum and -1 for a maximum. */
static int64_t step_within(const struct point *point, double bound, int inwards) {
    int decimals = point->declared.decimals;
    int64_t units = nearest_units(bound, decimals);
    /* The margin forgives a bound that was computed, such as 32767 * 0.1. */
    if ((bound - decimal_to_double((np_decimal){units, decimals})) * inwards >
        fabs(bound) * 1e-15) {
        units += inwards;
    }
    int64_t short_by =
        ((point->origin - units) * inwards % point->step + point->step) % point->step;
    return units + short_by * inwards;
}

static enum lock lock_of(const np_point *point, const struct device_settings *settings) {
    if (!(point->flags & NP_WRITE) || settings->read_only) {
        return LOCKED_READ_ONLY;
    }
    if ((point->flags & NP_GUARDED) &&
        !words_include(settings->allow, settings->allow_count, point->name)) {
        return LOCKED_GUARDED;
    }
    return point->flags & NP_LOCAL_ONLY ? LOCKED_LOCAL : UNLOCKED;
}

static void apply_rules(struct point *point, const struct device_settings *settings) {
    const np_point *declared = &point->declared;
    point->lock = lock_of(declared, settings);
    if (declared->type == NP_NUMBER && (declared->flags & NP_WRITE)) {
        struct limit limit = declaration_limit(settings, declared);
        point->step = declared->step > 0 ? nearest_units(declared->step, declared->decimals) : 1;
        point->origin = nearest_units(declared->origin, declared->decimals);
        point->min = step_within(point, fmax(declared->min, limit.min), 1);
        point->max = step_within(point, fmin(declared->max, limit.max), -1);
    }
}

static void apply_overrides(np_point *point, const struct device_settings *settings,
                            struct arena *strings) {
    for (size_t i = 0; i < settings->override_count; i++) {
        const struct point_override *override = &settings->overrides[i];
        if (strcmp(override->point, point->name) != 0) {
            continue;
        }
        if (override->label) {
            point->label = arena_strdup(strings, override->label);
        }
        if (override->has_hidden) {
            point->flags =
                override->hidden ? point->flags | NP_RARE : point->flags & ~(unsigned)NP_RARE;
        }
        if (!isnan(override->deadband)) {
            point->deadband = override->deadband;
        }
    }
}

bool declaration_finish(struct schema *schema, const np_codec *codec,
                        const struct device_settings *settings, struct text *error) {
    if (schema->point_count > MAX_POINTS) {
        text_printf(error, "codec %s declares more than %d points", codec->name, MAX_POINTS);
        return false;
    }
    for (size_t i = 0; i < schema->point_count; i++) {
        const char *fault = point_fault(schema, i, codec);
        if (fault) {
            text_printf(error, "codec %s declares a wrong point \"%s\": %s", codec->name,
                        schema->points[i].declared.name, fault);
            return false;
        }
        apply_rules(&schema->points[i], settings);
        apply_overrides(&schema->points[i].declared, settings, &schema->point_strings);
    }
    for (size_t i = 0; i < schema->thermostat_count; i++) {
        const char *fault = thermostat_fault(schema, i);
        if (fault) {
            text_printf(error, "codec %s declares a wrong thermostat \"%s\": %s", codec->name,
                        schema->thermostats[i].name, fault);
            return false;
        }
    }
    schema->device = arena_strdup(&schema->strings, settings->name);
    schema->label =
        settings->label ? arena_strdup(&schema->strings, settings->label) : schema->device;
    schema->codec = codec->name;
    schema->read_only = settings->read_only;
    return true;
}
