#include "agent/config/node.h"

#include "core/base/hash.h"

#include <string.h>

const config_setting_t *setting_member(const config_setting_t *group, const char *key) {
    return group && config_setting_is_group(group) ? config_setting_get_member(group, key) : NULL;
}

struct question node_question(struct scope *scope, const char *key,
                              const config_setting_t *setting) {
    bool reported = setting && config_setting_is_array(setting); /* See tidy.h. */
    scope->fault_count += reported;
    return (struct question){.key = key, .setting = setting, .reported = reported};
}

/* Where the key's question is, or would be added. */
static struct question **link_to(struct node *node, const char *key) {
    struct question **link = &node->questions;
    while (*link && strcmp((*link)->key, key) != 0) {
        link = &(*link)->next;
    }
    return link;
}

static struct question *ask_own(struct node *node, const char *key) {
    struct question **link = link_to(node, key);
    if (!*link) {
        struct arena *scratch = &node->scope->scratch;
        const config_setting_t *own = setting_member(node->self.setting, key);
        *link = arena_alloc(scratch, sizeof **link);
        **link = node_question(node->scope, arena_strdup(scratch, key),
                               own ? own : setting_member(node->profile, key));
    }
    return *link;
}

struct question *node_ask(struct node *node, const char *key) {
    if (!key) {
        return &node->self;
    }
    struct question *own = ask_own(node, key);
    struct question *overriding = node->override ? ask_own(node->override, key) : NULL;
    if (overriding && overriding->setting) {
        own->used = true;
        return overriding;
    }
    return own;
}

bool options_was_asked(np_options *options, const char *key) {
    return *link_to(node_of(options), key) != NULL;
}

void options_hide_asked(np_options *group, bool hidden) {
    for (struct question *asked = node_of(group)->questions; asked; asked = asked->next) {
        asked->hidden = hidden;
    }
}

bool options_is_group(np_options *options) {
    struct question *self = &node_of(options)->self;
    if (!config_setting_is_group(self->setting) && !self->reported) {
        node_reject(options, self, "needs a group here: { key = value; ... }");
    }
    return config_setting_is_group(self->setting);
}

struct question *node_find(np_options *options, const char *key) {
    if (key && !options_is_group(options)) {
        return NULL;
    }
    struct question *question = node_ask(node_of(options), key);
    if (question->hidden) {
        return NULL;
    }
    question->used = true;
    return question->setting && !question->reported ? question : NULL;
}

bool node_reject(np_options *options, struct question *question, const char *format, ...) {
    struct scope *scope = node_of(options)->scope;
    struct text clause = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&clause, format, arguments);
    va_end(arguments);
    fault_at(scope->faults, source_place(question->setting), "`%s` %s", question->key,
             text_string(&clause));
    text_free(&clause);
    question->reported = true;
    scope->fault_count++;
    return false;
}

/* The length goes in too, so that "ab" + "c" differs from "a" + "bc". */
void options_mix(np_options *options, const void *bytes, size_t length) {
    uint64_t *hash = &node_of(options)->scope->fingerprint;
    *hash = hash_bytes(hash_bytes(*hash, bytes, length), &length, sizeof length);
}
