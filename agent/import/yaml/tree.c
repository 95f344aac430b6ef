#include "agent/import/yaml/tree.h"

#include "agent/config/encoding.h"
#include "agent/config/files.h"
#include "core/base/utf8.h"

#include <stdlib.h>
#include <string.h>
#include <yaml.h>

enum {
    MAX_BYTES = 4 * 1024 * 1024,
    MAX_FILES = 1000,
    MAX_DEPTH = 32,
    MAX_ANCHORS = 2000,
    MAX_VALUES = 200000,  /* With every alias expanded. */
    BYTES_PER_VALUE = 64, /* A long text counts as several. */
};

struct anchor {
    const char *name;
    const struct tree *value;
    size_t size; /* In values. */
};

/* A list or mapping whose end has not come yet. */
struct open_tree {
    struct tree *tree;
    const char *anchor;
    size_t values_before;
    struct members {
        struct tree_member *list;
        size_t count, capacity;
    } merged, own;
    const struct tree *key; /* It waits for its value. */
};

struct builder {
    struct yaml_reader *reader;
    struct place place; /* Of the event in hand. */
    struct open_tree open[MAX_DEPTH];
    size_t depth;
    struct anchor *anchors;
    size_t anchor_count;
    const struct tree *root;
};

#define refuse(builder, ...) notes_add(&(builder)->reader->refusals, (builder)->place, __VA_ARGS__)

/* ---- Building ------------------------------------------------------------------------------- */

static void count_values(struct builder *builder, size_t count) {
    builder->reader->values += count;
    if (builder->reader->values > MAX_VALUES) {
        refuse(builder, "the file expands to more than %d values", MAX_VALUES);
    }
}

static void add_member(struct members *members, struct tree_member member) {
    if (members->count == members->capacity) {
        members->capacity = 2 * members->capacity + 8;
        members->list = xrealloc(members->list, members->capacity, sizeof member);
    }
    members->list[members->count++] = member;
}

/* Of a list of mappings the first counts most, so it is merged last. */
static void merge(struct builder *builder, struct open_tree *into, const struct tree *value) {
    bool is_list = value->kind == TREE_LIST;
    for (size_t i = is_list ? value->count : 1; i-- > 0;) {
        const struct tree *source = is_list ? value->members[i].value : value;
        if (source->kind != TREE_MAPPING) {
            refuse(builder, "`<<` takes a mapping, or a list of mappings");
            return;
        }
        for (size_t n = 0; n < source->count; n++) {
            struct tree_member member = source->members[n];
            member.merged = true;
            add_member(&into->merged, member);
        }
    }
}

static void attach(struct builder *builder, const struct tree *value) {
    if (builder->depth == 0) {
        if (builder->root) {
            refuse(builder, "the file holds a second YAML document; Home Assistant takes one");
        }
        builder->root = value;
        return;
    }
    struct open_tree *parent = &builder->open[builder->depth - 1];
    const struct tree *key = parent->key;
    parent->key = NULL;
    if (parent->tree->kind == TREE_LIST) {
        add_member(&parent->own, (struct tree_member){NULL, value->place, value, false});
    } else if (!key) {
        parent->key = value;
    } else if (strcmp(key->text, "<<") == 0 && !key->quoted) {
        merge(builder, parent, value);
    } else {
        add_member(&parent->own, (struct tree_member){key->text, key->place, value, false});
    }
}

static void finish_value(struct builder *builder, const struct tree *value, const char *anchor,
                         size_t values_before) {
    if (anchor && builder->anchor_count == MAX_ANCHORS) {
        refuse(builder, "the file has more than %d anchors", MAX_ANCHORS);
    } else if (anchor) {
        builder->anchors[builder->anchor_count++] =
            (struct anchor){anchor, value, builder->reader->values - values_before};
    }
    attach(builder, value);
}

static const char *keep(struct builder *builder, const yaml_char_t *text) {
    return arena_strdup(&builder->reader->arena, (const char *)text);
}

static struct tree *new_tree(struct builder *builder, enum tree_kind kind) {
    struct tree *tree = arena_alloc(&builder->reader->arena, sizeof *tree);
    *tree = (struct tree){.kind = kind, .place = builder->place, .text = ""};
    count_values(builder, 1);
    return tree;
}

static void take_scalar(struct builder *builder, const yaml_event_t *event) {
    size_t values_before = builder->reader->values;
    const yaml_char_t *tag = event->data.scalar.tag;
    struct tree *scalar = new_tree(builder, TREE_SCALAR);
    scalar->text = keep(builder, event->data.scalar.value);
    scalar->tag = tag && tag[0] == '!' && tag[1] ? keep(builder, tag) : NULL;
    scalar->quoted = event->data.scalar.style != YAML_PLAIN_SCALAR_STYLE ||
                     (tag && strcmp((const char *)tag, YAML_STR_TAG) == 0);
    count_values(builder, event->data.scalar.length / BYTES_PER_VALUE);
    finish_value(builder, scalar, keep(builder, event->data.scalar.anchor), values_before);
}

/* An anchor is known only once its value has ended, so no value can hold itself. */
static void take_alias(struct builder *builder, const char *name) {
    for (size_t i = builder->anchor_count; i-- > 0;) {
        if (strcmp(builder->anchors[i].name, name) == 0) {
            count_values(builder, builder->anchors[i].size);
            attach(builder, builder->anchors[i].value);
            return;
        }
    }
    refuse(builder, "the alias *%s has no complete anchor before it", name);
}

static void open_tree(struct builder *builder, enum tree_kind kind, const yaml_char_t *anchor) {
    if (builder->depth == MAX_DEPTH) {
        refuse(builder, "the file nests deeper than %d levels", MAX_DEPTH);
        return;
    }
    struct open_tree *open = &builder->open[builder->depth++];
    *open = (struct open_tree){.anchor = keep(builder, anchor),
                               .values_before = builder->reader->values};
    open->tree = new_tree(builder, kind);
}

static void close_tree(struct builder *builder) {
    if (builder->depth == 0) {
        return;
    }
    struct open_tree open = builder->open[--builder->depth];
    struct tree *tree = open.tree;
    tree->count = open.merged.count + open.own.count;
    tree->members = arena_alloc(&builder->reader->arena, tree->count * sizeof *tree->members);
    for (size_t i = 0; i < tree->count; i++) {
        tree->members[i] =
            i < open.merged.count ? open.merged.list[i] : open.own.list[i - open.merged.count];
    }
    free(open.merged.list);
    free(open.own.list);
    finish_value(builder, tree, open.anchor, open.values_before);
}

static void take_event(struct builder *builder, const yaml_event_t *event) {
    builder->place.line = (unsigned)event->start_mark.line + 1;
    switch (event->type) {
    case YAML_SCALAR_EVENT:
        take_scalar(builder, event);
        break;
    case YAML_ALIAS_EVENT:
        take_alias(builder, (const char *)event->data.alias.anchor);
        break;
    case YAML_SEQUENCE_START_EVENT:
        open_tree(builder, TREE_LIST, event->data.sequence_start.anchor);
        break;
    case YAML_MAPPING_START_EVENT:
        open_tree(builder, TREE_MAPPING, event->data.mapping_start.anchor);
        break;
    case YAML_SEQUENCE_END_EVENT:
    case YAML_MAPPING_END_EVENT:
        close_tree(builder);
        break;
    default:
        break;
    }
}

/* ---- Parsing -------------------------------------------------------------------------------- */

static unsigned line_at(const char *text, size_t offset) {
    unsigned line = 1;
    for (size_t i = 0; i < offset && text[i]; i++) {
        line += text[i] == '\n';
    }
    return line;
}

static const char *start_of_line(const char *text, unsigned line) {
    for (; *text && line > 1; text++) {
        line -= *text == '\n';
    }
    return text;
}

static void refuse_syntax(struct builder *builder, const yaml_parser_t *parser, const char *text) {
    builder->place.line = parser->error == YAML_READER_ERROR
                              ? line_at(text, parser->problem_offset)
                              : (unsigned)parser->problem_mark.line + 1;
    const char *line = start_of_line(text, builder->place.line);
    bool is_at_tab = line[strspn(line, " ")] == '\t';
    refuse(builder, "this is not valid YAML: %s%s", parser->problem ? parser->problem : "no memory",
           is_at_tab ? "; indent with spaces, not tabs" : "");
}

static void parse(struct builder *builder, const struct text *text) {
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser)) {
        abort();
    }
    yaml_parser_set_input_string(&parser, (const yaml_char_t *)text_string(text), text->length);
    for (bool ended = false; !ended && builder->reader->refusals.count == 0;) {
        yaml_event_t event;
        if (!yaml_parser_parse(&parser, &event)) {
            refuse_syntax(builder, &parser, text_string(text));
            break;
        }
        ended = event.type == YAML_STREAM_END_EVENT;
        take_event(builder, &event);
        yaml_event_delete(&event);
    }
    yaml_parser_delete(&parser);
    for (size_t i = 0; i < builder->depth; i++) {
        free(builder->open[i].merged.list);
        free(builder->open[i].own.list);
    }
}

/* Text that is copied from a forum has no-break spaces, which YAML does not take for indentation.
 */
static void replace_no_break_spaces(struct text *text) {
    size_t kept = 0;
    for (size_t i = 0; i < text->length; i++) {
        bool is_no_break = strncmp(text->chars + i, "\u00A0", 2) == 0;
        text->chars[kept++] = (char)(is_no_break ? ' ' : text->chars[i]);
        i += is_no_break;
    }
    if (text->chars) {
        text->chars[text->length = kept] = '\0';
    }
}

/* One stray byte makes a line of UTF-8 read as Windows-1252, which spoils its unit or name. */
static void note_legacy_encoding(struct builder *builder, const struct text *content) {
    const char *text = text_string(content);
    bool is_wide = strlen(text) < content->length;
    for (size_t at = 0, length; !is_wide && text[at]; at += length) {
        length = utf8_character_length(text + at);
        if (length == 0) {
            notes_add(
                &builder->reader->notes, (struct place){builder->place.file, line_at(text, at)},
                "this is not UTF-8, so such lines are read as Windows-1252; check names and units");
            return;
        }
    }
}

static const struct tree *build(struct yaml_reader *reader, const char *path,
                                const struct text *content) {
    struct builder builder = {.reader = reader, .place = {arena_strdup(&reader->arena, path), 0}};
    struct text utf8 = {0};
    reader->bytes += content->length;
    if (++reader->files > MAX_FILES || reader->bytes > MAX_BYTES) {
        refuse(&builder, "an import reads at most %d files and 4 MB in all", MAX_FILES);
    } else if (!encoding_decode((const uint8_t *)text_string(content), content->length, &utf8)) {
        refuse(&builder, "this is not a text file");
    } else {
        note_legacy_encoding(&builder, content);
        replace_no_break_spaces(&utf8);
        builder.anchors = xrealloc(NULL, MAX_ANCHORS, sizeof *builder.anchors);
        parse(&builder, &utf8);
        free(builder.anchors);
    }
    text_free(&utf8);
    if (reader->refusals.count > 0) {
        return NULL;
    }
    return builder.root ? builder.root : new_tree(&builder, TREE_SCALAR);
}

const struct tree *tree_load(struct yaml_reader *reader, const char *path,
                             const char **unreadable) {
    struct text content = {0};
    *unreadable = reader->refusals.count > 0 ? "the import has ended" : file_read(path, &content);
    const struct tree *root = *unreadable ? NULL : build(reader, path, &content);
    text_free(&content);
    return root;
}

void yaml_reader_free(struct yaml_reader *reader) {
    struct text unread = {0};
    notes_flush(&reader->notes, "", &unread);
    notes_flush(&reader->gaps, "", &unread);
    notes_flush(&reader->refusals, "", &unread);
    text_free(&unread);
    arena_free(&reader->arena);
}

/* ---- Looking up ----------------------------------------------------------------------------- */

const struct tree_member *tree_find(const struct tree *mapping, const char *key) {
    for (size_t i = mapping->kind == TREE_MAPPING ? mapping->count : 0; i-- > 0;) {
        if (strcmp(mapping->members[i].key, key) == 0) {
            return &mapping->members[i];
        }
    }
    return NULL;
}

bool tree_is_null(const struct tree *value) {
    return value->kind == TREE_SCALAR && !value->quoted &&
           (!value->text[0] || strcmp(value->text, "~") == 0 ||
            strcasecmp(value->text, "null") == 0);
}
