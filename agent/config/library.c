#include "agent/config/library.h"

#include "agent/config/literal.h"

#include <string.h>

static const char *kind_of(const char *path, struct arena *arena) {
    char *folder = arena_strdup(arena, path);
    *strrchr(folder, '/') = '\0';
    return strrchr(folder, '/') + 1;
}

static struct library_entry read_entry(const char *name, const char *path, struct arena *arena) {
    struct library_entry entry = {.name = name, .kind = kind_of(path, arena), .codec = ""};
    struct sources sources = {0};
    const struct source *source = source_load(&sources, path);
    /* A broken profile is listed without details. Using it tells what is wrong. */
    np_options *profile =
        options_open(source->root ? source : source_from_text(&sources, path, ""), &sources.faults);
    options_keep_in(profile, arena);
    options_line(profile, "codec", &entry.codec);
    entry.about = profile_read_about(profile, arena);
    options_close(profile, REPORT_MISSPELT_KEYS);
    sources_free(&sources);
    return entry;
}

void library_load(struct library *library) {
    *library = (struct library){0};
    const struct profile_files *files = profile_list(&library->arena);
    library->count = files->count;
    library->entries = arena_alloc(&library->arena, library->count * sizeof *library->entries);
    for (size_t i = 0; i < library->count; i++) {
        library->entries[i] = read_entry(files->names[i], files->paths[i], &library->arena);
    }
}

void library_free(struct library *library) {
    arena_free(&library->arena);
}

bool library_entry_matches(const struct library_entry *entry, const char *word) {
    const char *texts[] = {entry->name, entry->kind, entry->about.manufacturer, entry->about.models,
                           entry->about.description};
    for (size_t i = 0; i < NP_COUNT(texts); i++) {
        if (strcasestr(texts[i], word)) {
            return true;
        }
    }
    return false;
}

struct config *library_configure(const char *profile, const char *port, const char *keys,
                                 struct text *messages) {
    struct text all_keys = {0};
    text_append(&all_keys, "profile = ");
    literal_append_text(&all_keys, profile);
    text_append(&all_keys, "; port = ");
    literal_append_text(&all_keys, port);
    text_printf(&all_keys, "; %s", keys);
    struct config *config = config_load_device(all_keys.chars, messages);
    text_free(&all_keys);
    return config;
}
