#include "agent/config/profile.h"

#include "agent/config/spelling.h"
#include "agent/system/install.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>

static const char *name_of(const char *path, struct arena *arena) {
    char *name = arena_strdup(arena, strrchr(path, '/') + 1);
    *strrchr(name, '.') = '\0';
    return name;
}

const struct profile_files *profile_list(struct arena *arena) {
    char *pattern = installed_path(INSTALLED_PROFILES "/*/*.conf");
    glob_t found = {0};
    glob(pattern, 0, NULL, &found);
    struct profile_files *files = arena_alloc(arena, sizeof *files);
    files->count = found.gl_pathc;
    files->names = arena_alloc(arena, (files->count + 1) * sizeof *files->names);
    files->paths = arena_alloc(arena, (files->count + 1) * sizeof *files->paths);
    for (size_t i = 0; i < files->count; i++) {
        files->names[i] = name_of(found.gl_pathv[i], arena);
        files->paths[i] = arena_strdup(arena, found.gl_pathv[i]);
    }
    globfree(&found);
    free(pattern);
    return files;
}

struct profile_about profile_read_about(np_options *profile, struct arena *arena) {
    static const char *const evidences[] = {"documents", "simulator", NULL};
    struct profile_about about = {"", "", "", NULL, ""};
    np_options *group = profile->child(profile, "about");
    np_options *sources = group ? group->child(group, "sources") : NULL;
    size_t count = sources ? sources->count(sources) : 0;
    about.sources = arena_alloc(arena, (count + 1) * sizeof *about.sources);
    for (size_t i = 0; i < count; i++) {
        options_line(sources->item(sources, i), NULL, &about.sources[i]);
    }
    if (group) {
        options_line(group, "manufacturer", &about.manufacturer);
        options_line(group, "models", &about.models);
        options_line(group, "description", &about.description);
        int evidence = 0;
        group->choice(group, "evidence", evidences, &evidence);
        if (evidence == 1 && options_require(group, "simulator", "\"lewis\"")) {
            options_line(group, "simulator", &about.simulator);
        }
    }
    return about;
}

/* NULL after a report. */
static const struct source *load_bundled(np_options *device, const char *name,
                                         struct sources *sources) {
    if (!sources->bundled_profiles) {
        sources->bundled_profiles = profile_list(&sources->arena);
    }
    const struct profile_files *files = sources->bundled_profiles;
    for (size_t i = 0; i < files->count; i++) {
        if (strcmp(files->names[i], name) == 0) {
            return source_load(sources, files->paths[i]);
        }
    }
    const char *nearest = spelling_nearest(name, files->names);
    if (nearest) {
        device->complain(device, "profile", "unknown profile \"%.64s\"; did you mean \"%s\"?", name,
                         nearest);
    } else {
        device->complain(device, "profile",
                         "unknown profile \"%.64s\"; `ninepin profiles` lists them", name);
    }
    return NULL;
}

static const struct source *load_path(np_options *device, struct sources *sources) {
    const char *path = "";
    options_path(device, "profile", &path);
    return source_load(sources, path);
}

bool profile_apply(np_options *device, struct sources *sources) {
    const char *name;
    if (!options_line(device, "profile", &name)) {
        return !device->has(device, "profile");
    }
    const struct source *profile =
        strpbrk(name, "/.") ? load_path(device, sources) : load_bundled(device, name, sources);
    if (profile && profile->unreadable) {
        device->complain(device, "profile", "cannot read the profile %s: %s", profile->path,
                         profile->unreadable);
    }
    if (!profile || !profile->root) {
        return false;
    }
    options_inherit(device, profile);
    profile_read_about(device, &sources->arena); /* Only to check it. */
    return true;
}
