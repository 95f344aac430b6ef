#include "agent/once/entry.h"

#include "agent/config/files.h"
#include "agent/config/literal.h"

#include <stdio.h>
#include <string.h>

static const char digits[] = "0123456789";

void entry_add_text(struct text *entry, const char *key, const char *value) {
    if (value) {
        text_printf(entry, "%s = ", key);
        literal_append_text(entry, value);
        text_append(entry, "; ");
    }
}

/* What is no number goes in as text, so that it is reported and cannot add keys of its own. */
static void add_number(struct text *entry, const char *key, const char *value) {
    if (value && value[0] && !value[strspn(value, digits)]) {
        text_printf(entry, "%s = %s; ", key, value);
    } else {
        entry_add_text(entry, key, value);
    }
}

static void add_path(struct text *entry, const char *key, const char *path) {
    struct arena arena = {0};
    entry_add_text(entry, key, file_within(file_folder(".", &arena), path, &arena));
    arena_free(&arena);
}

void entry_add_port(struct text *entry, const char *port) {
    bool is_path = port[0] && !strchr(port, ':');
    (is_path ? add_path : entry_add_text)(entry, "port", port);
}

static void add_profile(struct text *entry, const char *profile) {
    bool is_path = profile && strpbrk(profile, "/.");
    (is_path ? add_path : entry_add_text)(entry, "profile", profile);
}

void entry_add_typed(struct text *entry, const struct typed_device *device) {
    add_profile(entry, device->profile);
    entry_add_text(entry, "codec", device->codec);
    add_number(entry, "baud", device->baud);
    entry_add_text(entry, "framing", device->framing);
    add_number(entry, "address", device->address);
    text_append(entry, device->echo ? "echo = true; " : "");
}

void entry_print_faults(const char *messages, const char *path) {
    fflush(stdout);
    for (const char *line = messages; *line;) {
        if (strncmp(line, path, strlen(path)) == 0 && line[strlen(path)] == ':') {
            line += strlen(path) + 1;
            line += strspn(line, digits);
            line += strspn(line, ": ");
        }
        int length = (int)strcspn(line, "\n");
        fprintf(stderr, "ninepin: %.*s\n", length, line);
        line += length + (line[length] == '\n');
    }
}
