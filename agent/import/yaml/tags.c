#include "agent/import/yaml/tags.h"

#include "agent/config/files.h"
#include "agent/import/yaml/folder.h"

#include <fnmatch.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_TAGS_IN_A_ROW = 8, MAX_FOLDERS_UP = 3, MAX_FOLDER_LISTINGS = 100 };

struct secrets_file {
    const char *folder;
    const struct tree *root; /* NULL if the folder has none. */
    bool is_top;             /* The folder is Home Assistant's own. */
    struct secrets_file *next;
};

static struct tree *new_tree(struct yaml_reader *reader, struct tree tree) {
    return memcpy(arena_alloc(&reader->arena, sizeof tree), &tree, sizeof tree);
}

static const struct tree *gap(struct yaml_reader *reader, const struct tree *tagged,
                              const char *reason) {
    const char *text = arena_printf(&reader->arena, "%.40s %.100s", tagged->tag, tagged->text);
    notes_add(&reader->gaps, (struct place){tagged->place.file, 0}, "%s", text);
    notes_add(&reader->notes, tagged->place, "%s leaves a gap: %s", text, reason);
    return new_tree(reader, (struct tree){.kind = TREE_GAP, .place = tagged->place, .text = text});
}

/* ---- Secrets -------------------------------------------------------------------------------- */

static const struct secrets_file *secrets_in(struct yaml_reader *reader, const char *folder) {
    for (const struct secrets_file *known = reader->secrets; known; known = known->next) {
        if (strcmp(known->folder, folder) == 0) {
            return known;
        }
    }
    struct secrets_file *file = arena_alloc(&reader->arena, sizeof *file);
    const char *unreadable;
    struct text ignored = {0};
    *file = (struct secrets_file){
        .folder = folder,
        .root = tree_load(reader, file_within(folder, "secrets.yaml", &reader->arena), &unreadable),
        .is_top = !file_read(file_within(folder, "configuration.yaml", &reader->arena), &ignored),
        .next = reader->secrets,
    };
    text_free(&ignored);
    return reader->secrets = file;
}

/* Home Assistant looks beside the file that asks, and then upwards to its own folder. */
static const struct tree *find_secret(struct yaml_reader *reader, const struct tree *tagged) {
    const char *folder = file_folder(tagged->place.file, &reader->arena);
    for (int up = 0; up <= MAX_FOLDERS_UP; up++) {
        const struct secrets_file *file = secrets_in(reader, folder);
        const struct tree_member *secret = file->root ? tree_find(file->root, tagged->text) : NULL;
        /* Anything but a plain value would escape the limit on what a file expands to. */
        if (secret && secret->value->kind != TREE_SCALAR) {
            return gap(reader, tagged, "the secret is not a single value");
        }
        if (secret) {
            struct tree *copy = new_tree(reader, *secret->value);
            copy->place = tagged->place;
            return copy;
        }
        if (file->is_top) {
            break;
        }
        folder = dirname(arena_strdup(&reader->arena, folder));
    }
    return gap(reader, tagged, "no secrets.yaml that can be read has it");
}

/* ---- Includes ------------------------------------------------------------------------------- */

static const char *path_of(struct yaml_reader *reader, const struct tree *tagged) {
    const char *folder = dirname(arena_strdup(&reader->arena, tagged->place.file));
    return strcmp(folder, ".") == 0 ? tagged->text
                                    : file_within(folder, tagged->text, &reader->arena);
}

/* A stranger's file must not get a password file's content into a label. */
static const struct tree *include(struct yaml_reader *reader, const struct tree *tagged,
                                  const char *path) {
    const char *unreadable = "only files that end in .yaml or .yml are read";
    bool is_yaml = fnmatch("*.yaml", path, 0) == 0 || fnmatch("*.yml", path, 0) == 0;
    const struct tree *root = is_yaml ? tree_load(reader, path, &unreadable) : NULL;
    return root ? root : gap(reader, tagged, unreadable ? unreadable : "it was refused");
}

static const struct folder_tag {
    const char *name;
    enum tree_kind kind;
    bool merges; /* It holds the files' members, rather than the files. */
} folder_tags[] = {
    {"!include_dir_list", TREE_LIST, false},
    {"!include_dir_merge_list", TREE_LIST, true},
    {"!include_dir_named", TREE_MAPPING, false},
    {"!include_dir_merge_named", TREE_MAPPING, true},
};

/* `members` is an array of tree_member. */
static void add_file(struct yaml_reader *reader, const struct folder_tag *tag,
                     const struct tree *file, struct text *members) {
    if (tree_is_null(file) || file->kind == TREE_GAP) {
        return;
    }
    if (!tag->merges) {
        struct tree_member member = {file->place.file, file->place, file, false};
        text_append_bytes(members, &member, sizeof member);
    } else if (file->kind == tag->kind) {
        text_append_bytes(members, file->members, file->count * sizeof *file->members);
    } else {
        notes_add(&reader->notes, file->place, "the file is left out: %s takes only a %s",
                  tag->name, tag->kind == TREE_LIST ? "list" : "mapping");
    }
}

static const struct tree *include_folder(struct yaml_reader *reader, const struct tree *tagged,
                                         const struct folder_tag *tag) {
    if (++reader->folders > MAX_FOLDER_LISTINGS) {
        notes_add(&reader->refusals, tagged->place, "an import reads at most %d folders",
                  MAX_FOLDER_LISTINGS);
        return gap(reader, tagged, "it was refused");
    }
    struct text paths = {0};
    struct text members = {0};
    const char *fault = folder_list_yaml(path_of(reader, tagged), &paths);
    for (size_t at = 0; !fault && at < paths.length; at += strlen(paths.chars + at) + 1) {
        add_file(reader, tag, include(reader, tagged, paths.chars + at), &members);
    }
    struct tree *all = new_tree(reader, (struct tree){tag->kind, tagged->place, .text = ""});
    all->count = members.length / sizeof *all->members;
    all->members = arena_alloc(&reader->arena, members.length);
    memcpy(all->members, text_string(&members), members.length);
    text_free(&paths);
    text_free(&members);
    return fault ? gap(reader, tagged, fault) : all;
}

static const struct tree *follow_one(struct yaml_reader *reader, const struct tree *tagged) {
    if (strcmp(tagged->tag, "!secret") == 0) {
        return find_secret(reader, tagged);
    }
    if (strcmp(tagged->tag, "!include") == 0) {
        return include(reader, tagged, path_of(reader, tagged));
    }
    for (size_t i = 0; i < NP_COUNT(folder_tags); i++) {
        if (strcmp(tagged->tag, folder_tags[i].name) == 0) {
            return include_folder(reader, tagged, &folder_tags[i]);
        }
    }
    return gap(reader, tagged, "this tag is not followed");
}

const struct tree *tags_follow(struct yaml_reader *reader, const struct tree *value) {
    for (int count = 0; value->tag; count++) {
        if (count == MAX_TAGS_IN_A_ROW) {
            notes_add(&reader->refusals, value->place, "the files include each other without end");
        }
        value = reader->refusals.count > 0 ? gap(reader, value, "it was refused")
                                           : follow_one(reader, value);
    }
    return value;
}
