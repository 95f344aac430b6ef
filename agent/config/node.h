/* The inside of np_options: finds a key's setting, and remembers that it was asked for. getters.c
 * builds the values on this, and options.c the lists, scopes and reports. */
#ifndef AGENT_CONFIG_NODE_H
#define AGENT_CONFIG_NODE_H

#include "agent/config/options.h"

/* What one options_open has in common with all that is reached from it. */
struct scope {
    struct faults *faults;
    struct arena scratch;
    struct arena *strings;
    struct node *newest;
    size_t fault_count;
    uint64_t fingerprint;
};

/* A key that has been asked for. */
struct question {
    const char *key;                 /* For an item of a list, the list's. */
    const config_setting_t *setting; /* NULL if it is absent. */
    bool reported;                   /* Its value is wrong, and the user has been told. */
    bool used;                       /* Its value was asked for, not only whether it is there. */
    bool hidden;                     /* See options_hide_asked. */
    struct node *child;
    struct question *next;
};

/* A group, a list or an item. */
struct node {
    np_options options; /* First, so that the getters can find the rest. */
    struct scope *scope;
    struct question self;
    const config_setting_t *profile;
    struct node *override; /* A group whose keys take the place of this one's; or NULL. */
    struct question *questions;
    struct node **items; /* Of a list, made when they are first asked for. */
    size_t item_count;   /* Once there are `items`: without those that were dropped. */
    struct node *older;
};

static inline struct node *node_of(np_options *options) {
    return (struct node *)options;
}

/* NULL if the key is absent, or `group` is NULL or no group. */
const config_setting_t *setting_member(const config_setting_t *group, const char *key);

struct question node_question(struct scope *scope, const char *key,
                              const config_setting_t *setting);
/* The question about a key, or about the node itself if that is NULL. */
struct question *node_ask(struct node *node, const char *key);
/* The key's question if it has a value that is not known to be wrong, else NULL. */
struct question *node_find(np_options *options, const char *key);
/* Reports "`key` <clause>" and returns false. */
NP_PRINTF(3, 4)
bool node_reject(np_options *options, struct question *question, const char *format, ...);

#endif
