#include "agent/http/view/diagnostics.h"

#include "core/base/memory.h"
#include "core/base/words.h"

#include <math.h>
#include <stdlib.h>

static void add_entry(struct diagnostics_list *list, struct span name, struct span figures) {
    list->entries = xrealloc(list->entries, list->count + 1, sizeof *list->entries);
    list->entries[list->count++] = (struct diagnostics_entry){span_string(name), figures};
}

/* An entry is named by its key, or in an array by its member `name`. */
static void add_entries(struct diagnostics_list *list, struct json_walk walk) {
    for (struct span key, figures; json_next(&walk, &key, &figures);) {
        add_entry(list, key.start ? key : json_member(figures, "name"), figures);
    }
}

struct diagnostics diagnostics_split(char *json) {
    struct diagnostics diagnostics = {.json = json};
    struct diagnostics_list *sections = diagnostics.sections;
    struct span whole = span_of(json);
    add_entry(&sections[OF_AGENT], span_of(NULL), whole);
    add_entry(&sections[OF_OUTBOX], span_of(NULL), json_member(whole, "outbox"));
    add_entries(&sections[OF_BROKERS], json_walk_array(json_member(whole, "brokers")));
    add_entries(&sections[OF_BUSES], json_walk_object(json_member(whole, "buses")));
    add_entries(&sections[OF_DEVICES], json_walk_object(json_member(whole, "devices")));
    return diagnostics;
}

void diagnostics_free(struct diagnostics *diagnostics) {
    for (size_t section = 0; section < DIAGNOSTICS_SECTIONS; section++) {
        struct diagnostics_list *list = &diagnostics->sections[section];
        for (size_t i = 0; i < list->count; i++) {
            free(list->entries[i].name);
        }
        free(list->entries);
    }
    free(diagnostics->json);
}

struct span diagnostics_of_device(const struct diagnostics *diagnostics, const char *name) {
    const struct diagnostics_list *devices = &diagnostics->sections[OF_DEVICES];
    for (size_t i = 0; i < devices->count; i++) {
        if (same_string(devices->entries[i].name, name)) {
            return devices->entries[i].figures;
        }
    }
    return span_of(NULL);
}

double diagnostics_number(struct span figures, const char *key) {
    struct span value = json_member(figures, key);
    if (span_is_number(value)) {
        return strtod(value.start, NULL);
    }
    return span_is_boolean(value) ? (double)span_is_true(value) : (double)NAN;
}
