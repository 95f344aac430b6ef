#include "agent/config/options.h"

#include "agent/config/getters.h"
#include "agent/config/node.h"
#include "agent/config/spelling.h"
#include "agent/config/tidy.h"
#include "core/base/hash.h"

#include <stdlib.h>
#include <string.h>

static struct node *node_new(struct scope *scope, const char *key, const config_setting_t *setting);

/* ---- Keys ----------------------------------------------------------------------------------- */

static bool has(np_options *options, const char *key) {
    return node_ask(node_of(options), key)->setting != NULL;
}

/* ---- Groups and lists ----------------------------------------------------------------------- */

static np_options *child(np_options *options, const char *key) {
    struct question *question = node_find(options, key);
    if (question && !question->child) {
        question->child = node_new(node_of(options)->scope, question->key, question->setting);
        options_mix(options, question->key, strlen(question->key));
    }
    return question ? &question->child->options : NULL;
}

static size_t count(np_options *list) {
    const struct node *node = node_of(list);
    const config_setting_t *setting = node->self.setting;
    if (node->items) {
        return node->item_count;
    }
    return config_setting_is_list(setting) ? (size_t)config_setting_length(setting) : 1;
}

static const config_setting_t *element(np_options *list, size_t index) {
    const config_setting_t *setting = node_of(list)->self.setting;
    return config_setting_is_list(setting) ? config_setting_get_elem(setting, (unsigned)index)
                                           : setting;
}

static void make_items(np_options *list) {
    struct node *node = node_of(list);
    size_t total = count(list);
    node->items = arena_alloc(&node->scope->scratch, (total + 1) * sizeof(struct node *));
    node->item_count = total;
    for (size_t i = 0; i < total; i++) {
        node->items[i] = config_setting_is_list(node->self.setting)
                             ? node_new(node->scope, node->self.key, element(list, i))
                             : node;
    }
}

static np_options *item(np_options *list, size_t index) {
    struct node *node = node_of(list);
    if (!node->items) {
        make_items(list);
    }
    if (index >= node->item_count) {
        return NULL;
    }
    options_mix(list, &index, sizeof index);
    return &node->items[index]->options;
}

size_t options_count(np_options *options, const char *key, size_t max, const char *things) {
    np_options *list = child(options, key);
    if (list && count(list) > max) {
        options->complain(options, key, "`%s` lists more than %zu %s", key, max, things);
        return 0;
    }
    return list ? count(list) : 0;
}

np_options *options_item(np_options *options, const char *key, size_t index) {
    return item(child(options, key), index);
}

void options_drop_item(np_options *list, size_t index) {
    struct node *node = node_of(list);
    node_of(item(list, index))->self.reported = true; /* Nobody will ask for its keys. */
    node->item_count--;
    memmove(&node->items[index], &node->items[index + 1],
            (node->item_count - index) * sizeof(struct node *));
}

void options_override(np_options *group, np_options *override) {
    node_of(group)->override = node_of(override);
}

const char *options_key_at(np_options *group, size_t index) {
    const config_setting_t *setting = node_of(group)->self.setting;
    const config_setting_t *member =
        config_setting_is_group(setting) ? config_setting_get_elem(setting, (unsigned)index) : NULL;
    return member ? config_setting_name(member) : NULL;
}

/* ---- Messages ------------------------------------------------------------------------------- */

struct place options_place(np_options *options, const char *key) {
    const config_setting_t *setting = node_ask(node_of(options), key)->setting;
    return source_place(setting ? setting : node_of(options)->self.setting);
}

/* A value that a getter has rejected already is not reported a second time. */
NP_PRINTF(3, 4)
static void complain(np_options *options, const char *key, const char *format, ...) {
    struct node *node = node_of(options);
    node->scope->fault_count++;
    if (!node->self.reported && !node_ask(node, key)->reported) {
        va_list arguments;
        va_start(arguments, format);
        faults_vadd(node->scope->faults, SEVERITY_FAULT, options_place(options, key), format,
                    arguments);
        va_end(arguments);
    }
}

void options_warn(np_options *options, const char *key, const char *format, ...) {
    node_ask(node_of(options), key)->used = true;
    va_list arguments;
    va_start(arguments, format);
    faults_vadd(node_of(options)->scope->faults, SEVERITY_WARNING, options_place(options, key),
                format, arguments);
    va_end(arguments);
}

void options_unknown(np_options *options, const char *key, const char *what, const char *word,
                     const char *const *known) {
    struct text advice = {0};
    spelling_advise(word, known, &advice);
    complain(options, key, "unknown %s \"%.64s\"; %s", what, word, text_string(&advice));
    text_free(&advice);
}

bool options_require(np_options *options, const char *key, const char *example) {
    if (options_is_group(options) && !has(options, key)) {
        complain(options, key, "`%s` is missing; for example: %s = %s;", key, key, example);
    }
    return has(options, key);
}

/* ---- Unknown keys --------------------------------------------------------------------------- */

static const char **asked_keys(const struct node *node) {
    size_t total = 0;
    for (const struct question *question = node->questions; question; question = question->next) {
        total++;
    }
    const char **keys = arena_alloc(&node->scope->scratch, (total + 1) * sizeof *keys);
    const char **next = keys;
    for (const struct question *question = node->questions; question; question = question->next) {
        *next++ = question->key;
    }
    return keys;
}

static void report_unknown_keys(struct node *node, const config_setting_t *group,
                                enum unknown_keys which) {
    if (!group || !config_setting_is_group(group) || node->self.reported || !node->questions ||
        faults_overflow(node->scope->faults)) {
        return;
    }
    for (int i = 0; i < config_setting_length(group); i++) {
        const config_setting_t *setting = config_setting_get_elem(group, (unsigned)i);
        const char *key = config_setting_name(setting);
        if (key[0] == TIDY_WRONG_KEY || options_was_asked(&node->options, key)) {
            continue;
        }
        const char **known = asked_keys(node);
        if (which == REPORT_UNKNOWN_KEYS || spelling_nearest(key, known)) {
            struct text advice = {0};
            spelling_advise(key, known, &advice);
            fault_at(node->scope->faults, source_place(setting), "unknown key \"%s\"; %s", key,
                     text_string(&advice));
            text_free(&advice);
        }
    }
}

/* Keys whose presence was asked for, but never their value. */
static void report_unused_keys(const struct node *node) {
    for (const struct question *question = node->questions; question; question = question->next) {
        if (question->setting && !question->used) {
            fault_at(node->scope->faults, source_place(question->setting),
                     "`%s` has no effect here; remove it, or check the keys beside it",
                     question->key);
        }
    }
}

/* ---- Scopes --------------------------------------------------------------------------------- */

static struct node *node_new(struct scope *scope, const char *key,
                             const config_setting_t *setting) {
    struct node *node = arena_alloc(&scope->scratch, sizeof *node);
    node->options = (np_options){
        .has = has, .child = child, .count = count, .item = item, .complain = complain};
    getters_install(&node->options);
    node->scope = scope;
    node->self = node_question(scope, key, setting);
    node->older = scope->newest;
    scope->newest = node;
    return node;
}

static np_options *open_scope(const char *key, const config_setting_t *setting,
                              struct faults *faults) {
    struct scope *scope = xcalloc(1, sizeof *scope);
    scope->faults = faults;
    scope->strings = &scope->scratch;
    scope->fingerprint = HASH_START;
    return &node_new(scope, key, setting)->options;
}

np_options *options_open(const struct source *source, struct faults *faults) {
    return open_scope("", source->root, faults);
}

np_options *options_open_item(np_options *list, size_t index) {
    const struct node *node = node_of(list);
    return open_scope(node->self.key, element(list, index), node->scope->faults);
}

void options_keep_in(np_options *options, struct arena *arena) {
    node_of(options)->scope->strings = arena;
}

void options_inherit(np_options *group, const struct source *profile) {
    struct node *node = node_of(group);
    const config_setting_t *nested = setting_member(profile->root, "profile");
    if (nested) {
        fault_at(node->scope->faults, source_place(nested), "a profile cannot name a `profile`");
    }
    node->profile = profile->root;
}

void options_close(np_options *options, enum unknown_keys which) {
    struct scope *scope = node_of(options)->scope;
    for (struct node *node = scope->newest; node; node = node->older) {
        report_unknown_keys(node, node->self.setting, which);
        report_unknown_keys(node, node->profile, which);
        /* After a fault, keys are left unread on purpose. */
        if (which == REPORT_UNKNOWN_KEYS && scope->fault_count == 0) {
            report_unused_keys(node);
        }
    }
    arena_free(&scope->scratch);
    free(scope);
}

size_t options_fault_count(np_options *options) {
    return node_of(options)->scope->fault_count;
}

uint64_t options_fingerprint(np_options *options) {
    return node_of(options)->scope->fingerprint;
}
