/* Questions and answers on the terminal. Ctrl-C or the end of the input ends the program there and
 * then, which is safe because nothing is saved before the last answer. */
#ifndef AGENT_SETUP_DIALOG_H
#define AGENT_SETUP_DIALOG_H

#include "core/base/memory.h"

#include <ninepin/codec.h>

struct dialog {
    bool unattended;    /* Nothing is asked: every question gets its suggested answer. */
    struct arena texts; /* Holds the answers. */
};

/* The answer without the spaces around it. Enter alone gives `suggestion`; if that is NULL, the
 * question is repeated, and so must not be put to an unattended dialog. */
const char *dialog_ask(struct dialog *dialog, const char *question, const char *suggestion);
/* The answer as it was typed, which the terminal does not show. */
const char *dialog_ask_secret(struct dialog *dialog, const char *question);
bool dialog_confirm(struct dialog *dialog, const char *question, bool suggestion);

/* A numbered list. A zeroed one is empty. */
struct menu {
    const char **values;
    size_t count;
};

/* Prints the next line of the list. */
NP_PRINTF(3, 4) void menu_add(struct menu *menu, const char *value, const char *format, ...);
/* The value of the number that the user answers, or any other answer as it is. Frees the list. */
const char *menu_choose(struct menu *menu, struct dialog *dialog, const char *question,
                        bool suggest_first);

/* Prints "ninepin: ..." on stderr, and returns false. */
NP_PRINTF(1, 2) bool dialog_complain(const char *format, ...);
/* A formatted string that lasts as long as the dialog. */
#define dialog_format(dialog, ...) arena_printf(&(dialog)->texts, __VA_ARGS__)

#endif
