/* The configuration as setup changes it: in memory, until it is saved in one step. */
#ifndef AGENT_SETUP_DRAFT_H
#define AGENT_SETUP_DRAFT_H

#include "agent/config/config.h"

struct draft {
    const char *path;
    struct text original;                 /* What the file held; empty if there was none. */
    struct text text;                     /* Always a valid configuration. */
    struct config *config;                /* Of `text`. */
    const char *password_name, *password; /* Of a file to make beside it; else NULL. */
    struct arena arena;
};

/* The functions that return false or NULL have printed why. */

/* Fails if the file has a fault, or if it could not be saved later. The draft must be freed. */
bool draft_open(struct draft *draft, const char *path);
void draft_free(struct draft *draft);

/* Loads the text of a change to the draft. The caller frees the result. */
struct config *draft_try(const struct draft *draft, const struct text *changed);
/* Takes the text over, and makes it the draft if it is valid. */
bool draft_adopt(struct draft *draft, struct text *changed);
/* A copy of the draft's text, to be changed. */
struct text draft_copy(const struct draft *draft);

/* `name`, or that with a number if a device has it. It lasts as long as the draft. */
const char *draft_unused_name(struct draft *draft, const char *name);

/* Notes a password to save, and returns the name of its file, which no other file has. */
const char *draft_keep_password(struct draft *draft, const char *password);
/* Saves the password and `text`. The old file is replaced whole or not at all. */
bool draft_save(struct draft *draft, const struct text *text);

#endif
