#include "codecs/common/declared.h"

#include "core/numbers/decimal.h"

#include <ctype.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { MAX_CHOICES = 256, MAX_UNIT_LENGTH = 32, MAX_EXACT_DECIMALS = 15 };
enum { MAX_NAME_LENGTH = 64 }; /* The agent refuses a longer name. */
enum { MAX_INTERVAL_S = 7 * 24 * 3600 };

/* The agent takes no command beyond this many units of the last decimal. */
static const double largest_units = 1e17;

static const char lower_case[] = "abcdefghijklmnopqrstuvwxyz";
static const char word_characters[] = "abcdefghijklmnopqrstuvwxyz0123456789_";

static bool is_word(const char *text) {
    return *text && text[strspn(text, word_characters)] == '\0';
}

static bool is_name(const char *text) {
    return is_word(text) && strchr(lower_case, *text);
}

static np_options *entry_named(np_options *list, size_t count, const char *wanted) {
    for (size_t i = 0; i < count; i++) {
        np_options *entry = list->item(list, i);
        const char *name = NULL;
        if (entry->text(entry, "name", &name) && strcmp(name, wanted) == 0) {
            return entry;
        }
    }
    return NULL;
}

/* A misspelt name would leave the point without its limits, and they do not pass down a chain. */
static void check_limited_by(np_options *list, size_t count) {
    for (size_t i = 0; i < count; i++) {
        np_options *entry = list->item(list, i);
        const char *name = NULL;
        if (!entry->has(entry, "limited_by") || !entry->text(entry, "limited_by", &name)) {
            continue;
        }
        np_options *other = entry_named(list, count, name);
        if (!other) {
            entry->complain(entry, "limited_by", "no point is named \"%s\"", name);
        } else if (other->has(other, "limited_by")) {
            entry->complain(entry, "limited_by",
                            "\"%s\" is itself `limited_by` a point: name that one", name);
        }
    }
}

np_options *declared_points(np_options *options, size_t *count) {
    np_options *list = options->child(options, "points");
    *count = list ? list->count(list) : 0;
    if (*count == 0 || *count > DECLARED_MAX_POINTS) {
        options->complain(options, "points",
                          "`points` must list 1 to %d points, here or in a `profile`",
                          DECLARED_MAX_POINTS);
        *count = 0;
        return NULL;
    }
    check_limited_by(list, *count);
    return list;
}

bool declared_decimal(np_options *entry, const char *key, np_decimal *value) {
    double number = 0;
    if (!entry->number(entry, key, -1e15, 1e15, &number)) {
        return false;
    }
    np_decimal candidate;
    for (int decimals = 0;
         decimals <= MAX_EXACT_DECIMALS && decimal_from_double(number, decimals, &candidate);
         decimals++) {
        *value = candidate;
        if (decimal_to_double(candidate) == number) {
            break;
        }
    }
    return true;
}

/* ---- Names ---------------------------------------------------------------------------------- */

static const char *spell_label(const char *name, char *label, size_t size) {
    snprintf(label, size, "%s", name);
    for (char *underscore = label; (underscore = strchr(underscore, '_'));) {
        *underscore = ' ';
    }
    label[0] = (char)toupper((unsigned char)label[0]);
    return label;
}

const char *declared_label(np_device *device, const char *name) {
    size_t size = strlen(name) + 1;
    return spell_label(name, device->host->allocate(device, size), size);
}

void declared_declare_point(np_device *device, np_point point) {
    char label[MAX_NAME_LENGTH + 1];
    point.label = point.label ? point.label : spell_label(point.name, label, sizeof label);
    np_declare(device, &point, 1);
}

void declared_name(np_options *entry, const char *what, const char **name) {
    if (entry->text(entry, "name", name) && !is_name(*name)) {
        entry->complain(entry, "name",
                        "\"%s\" cannot name a %s: use a-z, 0-9 and _, beginning with a letter",
                        *name, what);
    }
}

/* A set's name, a colon and the icon's name. */
static bool is_icon(const char *text) {
    static const char characters[] = "abcdefghijklmnopqrstuvwxyz0123456789_-";
    size_t set = strspn(text, characters);
    const char *name = text + set + 1;
    return set > 0 && text[set] == ':' && *name && name[strspn(name, characters)] == '\0';
}

static void read_names(np_options *entry, np_point *point) {
    point->name = "";
    if (!entry->has(entry, "name")) {
        entry->complain(entry, NULL, "a point needs a `name`");
    }
    declared_name(entry, "point", &point->name);
    entry->text(entry, "label", &point->label);
    if (entry->text(entry, "icon", &point->icon) && !is_icon(point->icon)) {
        entry->complain(entry, "icon", "`icon` must be an icon's name, such as \"mdi:fan\"");
    }
}

static void read_unit_and_class(np_options *entry, np_point *point) {
    if (entry->text(entry, "unit", &point->unit)) {
        if (point->type != NP_NUMBER) {
            entry->complain(entry, "unit", "only a number has a `unit`");
        } else if (!*point->unit || strlen(point->unit) > MAX_UNIT_LENGTH) {
            entry->complain(entry, "unit", "`unit` must be 1 to %d bytes long", MAX_UNIT_LENGTH);
        }
    }
    if (entry->text(entry, "class", &point->device_class) && !is_name(point->device_class)) {
        entry->complain(entry, "class",
                        "`class` must be a Home Assistant device class, such as \"temperature\"");
    }
}

/* ---- Choices -------------------------------------------------------------------------------- */

np_options *declared_choice(np_options *entry, size_t index) {
    np_options *list = entry->child(entry, "choices");
    np_options *item = list->item(list, index);
    bool is_group = item->has(item, "name") || item->has(item, "value") || item->has(item, "label");
    return is_group ? item : NULL;
}

static size_t choice_count(const np_point *point) {
    size_t count = 0;
    while (point->options && point->options[count]) {
        count++;
    }
    return count;
}

size_t declared_state_count(const np_point *point) {
    return point->type == NP_BOOLEAN ? 2 : choice_count(point);
}

np_options *declared_state_codes(np_options *entry, const np_point *point, size_t state) {
    bool is_switch = point->type == NP_BOOLEAN;
    np_options *group = is_switch ? entry : declared_choice(entry, state);
    const char *key = !is_switch ? "value" : state ? "on" : "off";
    np_options *list = group ? group->child(group, key) : NULL;
    if (list && list->count(list) == 0) {
        group->complain(group, key, "`%s` must not be an empty list", key);
        return NULL;
    }
    return list;
}

size_t declared_code_count(np_options *entry, const np_point *point) {
    size_t count = 0;
    for (size_t state = 0; state < declared_state_count(point); state++) {
        np_options *list = declared_state_codes(entry, point, state);
        count += list ? list->count(list) : 1;
    }
    return count;
}

/* Once one choice has a label, the others get theirs from their names. */
static void read_choice_labels(np_device *device, np_options *entry, np_point *point) {
    size_t count = choice_count(point);
    const char **labels = NULL;
    for (size_t i = 0; i < count; i++) {
        np_options *choice = declared_choice(entry, i);
        if (choice && choice->has(choice, "label")) {
            labels = labels ? labels : device->host->allocate(device, (count + 1) * sizeof *labels);
            choice->text(choice, "label", &labels[i]);
        }
    }
    for (size_t i = 0; labels && i < count; i++) {
        labels[i] = labels[i] ? labels[i] : declared_label(device, point->options[i]);
        if (!*labels[i]) {
            entry->complain(entry, "choices", "the choice \"%s\" has an empty `label`",
                            point->options[i]);
        }
        for (size_t earlier = 0; earlier < i; earlier++) {
            if (strcasecmp(labels[earlier], labels[i]) == 0 ||
                strcasecmp(point->options[earlier], labels[i]) == 0 ||
                strcasecmp(labels[earlier], point->options[i]) == 0) {
                entry->complain(entry, "choices",
                                "a `label` confuses the choices \"%s\" and \"%s\"",
                                point->options[earlier], point->options[i]);
            }
        }
    }
    point->option_labels = labels;
}

static const char *read_choice_name(np_options *item, bool is_group) {
    const char *key = is_group ? "name" : NULL;
    const char *name = "";
    if (is_group && !item->has(item, key)) {
        item->complain(item, NULL, "a choice needs a `name`");
    } else if (item->text(item, key, &name) && !is_word(name)) {
        item->complain(item, key, "\"%s\" cannot name a choice: use a-z, 0-9 and _", name);
    }
    return name;
}

static void read_choices(np_device *device, np_options *entry, np_point *point) {
    np_options *list = entry->child(entry, "choices");
    if (!list) {
        return;
    }
    size_t count = list->count(list);
    if (count == 0 || count > MAX_CHOICES) {
        entry->complain(entry, "choices", "`choices` must list 1 to %d choices", MAX_CHOICES);
        return;
    }
    const char **names = device->host->allocate(device, (count + 1) * sizeof *names);
    for (size_t i = 0; i < count; i++) {
        np_options *item = list->item(list, i);
        names[i] = read_choice_name(item, declared_choice(entry, i) != NULL);
        for (size_t earlier = 0; *names[i] && earlier < i; earlier++) {
            if (strcmp(names[earlier], names[i]) == 0) {
                item->complain(item, NULL, "the choice \"%s\" is listed twice", names[i]);
            }
        }
    }
    if (point->type != NP_NUMBER && point->type != NP_TEXT && point->type != NP_CHOICE) {
        entry->complain(entry, "choices", "a point of this type cannot have `choices`");
    }
    point->type = NP_CHOICE;
    point->options = names;
    read_choice_labels(device, entry, point);
}

/* ---- Flags ---------------------------------------------------------------------------------- */

static void read_flag(np_options *entry, const char *key, unsigned flag, unsigned *flags) {
    bool on = *flags & flag;
    entry->boolean(entry, key, &on);
    *flags = on ? *flags | flag : *flags & ~flag;
}

static void read_flags(np_options *entry, np_point *point) {
    read_flag(entry, "readable", NP_READ, &point->flags);
    read_flag(entry, "writable", NP_WRITE, &point->flags);
    read_flag(entry, "guarded", NP_GUARDED, &point->flags);
    read_flag(entry, "stored", NP_STORED, &point->flags);
    read_flag(entry, "run_switch", NP_RUN_SWITCH, &point->flags);
    read_flag(entry, "always_write", NP_ALWAYS_WRITE, &point->flags);
    read_flag(entry, "setting", NP_SETTING, &point->flags);
    read_flag(entry, "hidden", NP_RARE, &point->flags);
    read_flag(entry, "counter", NP_COUNTER, &point->flags);
    bool diagnostic = point->flags & (NP_SETTING | NP_RARE | NP_GUARDED);
    entry->boolean(entry, "diagnostic", &diagnostic);
    point->flags |= diagnostic ? 0 : NP_MAIN;

    if (!(point->flags & (NP_READ | NP_WRITE))) {
        entry->complain(entry, "readable", "a point must be readable or writable");
    }
    if ((point->flags & (NP_GUARDED | NP_STORED | NP_RUN_SWITCH | NP_ALWAYS_WRITE)) &&
        !(point->flags & NP_WRITE)) {
        entry->complain(
            entry, NULL,
            "`guarded`, `stored`, `run_switch` and `always_write` need a writable point");
    }
    if ((point->flags & NP_RUN_SWITCH) && point->type != NP_BOOLEAN) {
        entry->complain(entry, "run_switch", "only a boolean can be a `run_switch`");
    }
    if ((point->flags & NP_COUNTER) && point->type != NP_NUMBER) {
        entry->complain(entry, "counter", "only a number can be a `counter`");
    }
}

static void read_interval(np_options *entry, np_point *point) {
    double seconds = 0;
    entry->number(entry, "interval", 0.001, MAX_INTERVAL_S, &seconds);
    point->interval_ms = (unsigned)lround(seconds * 1000);
    if (point->interval_ms > 0 && !(point->flags & NP_READ)) {
        entry->complain(entry, "interval", "a point that is never read cannot have an `interval`");
    }
}

/* ---- Numbers -------------------------------------------------------------------------------- */

static void read_resolution(np_options *entry, np_point *point) {
    int64_t decimals = point->decimals;
    bool has_decimals = entry->integer(entry, "decimals", 0, DECLARED_MAX_DECIMALS, &decimals);
    np_decimal step = {0};
    if (declared_decimal(entry, "step", &step)) {
        int most = has_decimals ? (int)decimals : DECLARED_MAX_DECIMALS;
        if (step.units <= 0 || step.decimals > most) {
            entry->complain(entry, "step", "`step` must be above 0, with at most %d decimals",
                            most);
        } else {
            point->step = decimal_to_double(step);
            decimals = step.decimals > decimals ? step.decimals : decimals;
        }
    }
    point->decimals = (int)decimals;
}

/* A reading outside this range is null. */
static void read_valid_range(np_options *entry, np_point *point) {
    double min = -INFINITY;
    double max = INFINITY;
    bool has_min = entry->number(entry, "min", -DBL_MAX, DBL_MAX, &min);
    bool has_max = entry->number(entry, "max", -DBL_MAX, DBL_MAX, &max);
    if (min >= max) {
        entry->complain(entry, "max", "`min` must be below `max`");
    }
    point->min = has_min || has_max ? min : 0;
    point->max = has_min || has_max ? max : 0;
}

static void read_writable_range(np_options *entry, np_point *point) {
    double largest = largest_units / pow(10, point->decimals);
    bool bounded = point->min < point->max;
    double lowest = bounded ? fmax(point->min, -largest) : -largest;
    double highest = bounded ? fmin(point->max, largest) : largest;
    if (bounded) {
        point->min = lowest;
        point->max = highest;
    }
    bool has_min = entry->number(entry, "min", lowest, highest, &point->min);
    bool has_max = entry->number(entry, "max", lowest, highest, &point->max);
    bool complete = bounded || (entry->has(entry, "min") && entry->has(entry, "max"));
    if (!complete) {
        entry->complain(entry, NULL, "a writable number needs `min` and `max`");
    } else if ((bounded || (has_min && has_max)) && point->min >= point->max) {
        entry->complain(entry, has_max ? "max" : "min", "`min` must be below `max`");
    }
}

void declared_read(np_device *device, np_options *entry, np_point *point) {
    read_names(entry, point);
    read_choices(device, entry, point);
    read_unit_and_class(entry, point);
    read_flags(entry, point);
    read_interval(entry, point);
    if (point->type == NP_NUMBER) {
        read_resolution(entry, point);
        (point->flags & NP_WRITE ? read_writable_range : read_valid_range)(entry, point);
        entry->number(entry, "deadband", 0, DBL_MAX, &point->deadband);
        entry->text(entry, "limited_by", &point->limited_by);
    } else if (entry->has(entry, "limited_by")) {
        entry->complain(entry, "limited_by", "only a number can be `limited_by` another");
    } else if (entry->has(entry, "deadband")) {
        entry->complain(entry, "deadband", "only a number has a `deadband`");
    }
}
