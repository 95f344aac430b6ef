#include "agent/config/source.h"

#include "agent/config/files.h"
#include "agent/config/tidy.h"

#include <string.h>

static void parse(struct source *source, const char *content, size_t length,
                  struct faults *faults) {
    struct text tidied = {0};
    if (tidy((const uint8_t *)content, length, source->path, faults, &tidied)) {
        if (config_read_string(&source->tree, text_string(&tidied))) {
            config_setting_set_hook(config_root_setting(&source->tree), source);
            source->root = config_root_setting(&source->tree);
        } else {
            struct place place = {source->path, (unsigned)config_error_line(&source->tree)};
            fault_at(faults, place, "%s", config_error_text(&source->tree));
        }
    }
    text_free(&tidied);
}

static struct source *add_source(struct sources *sources, const char *path) {
    struct source *source = arena_alloc(&sources->arena, sizeof *source);
    source->path = arena_strdup(&sources->arena, path);
    source->folder = file_folder(path, &sources->arena);
    source->next = sources->newest;
    sources->newest = source;
    config_init(&source->tree);
    return source;
}

const struct source *source_load(struct sources *sources, const char *path) {
    for (const struct source *known = sources->newest; known; known = known->next) {
        if (strcmp(known->path, path) == 0) {
            return known;
        }
    }
    struct source *source = add_source(sources, path);
    struct text content = {0};
    source->unreadable = arena_strdup(&sources->arena, file_read(path, &content));
    if (!source->unreadable) {
        parse(source, text_string(&content), content.length, &sources->faults);
    }
    text_free(&content);
    return source;
}

const struct source *source_from_text(struct sources *sources, const char *path,
                                      const char *content) {
    struct source *source = add_source(sources, path);
    parse(source, content, strlen(content), &sources->faults);
    return source;
}

void sources_free(struct sources *sources) {
    faults_discard(&sources->faults);
    for (struct source *source = sources->newest; source; source = source->next) {
        config_destroy(&source->tree);
    }
    arena_free(&sources->arena);
}

const struct source *source_of(const config_setting_t *setting) {
    while (config_setting_parent(setting)) {
        setting = config_setting_parent(setting);
    }
    return config_setting_get_hook(setting);
}

struct place source_place(const config_setting_t *setting) {
    unsigned line = config_setting_source_line(setting);
    return (struct place){source_of(setting)->path, line > 0 ? line : 1};
}
