#include "agent/setup/dialog.h"

#include <ctype.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

enum { MAX_ANSWER_LENGTH = 4096 }; /* What a terminal takes in one line. */

bool dialog_complain(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fflush(stdout);
    fputs("ninepin: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    return false;
}

/* NULL at the end of the input. */
static char *read_line(struct dialog *dialog) {
    char line[MAX_ANSWER_LENGTH + 1];
    fflush(stdout);
    if (!fgets(line, sizeof line, stdin) || (!strchr(line, '\n') && !feof(stdin))) {
        return NULL;
    }
    line[strcspn(line, "\r\n")] = '\0';
    return arena_strdup(&dialog->texts, line);
}

static char *or_quit(char *answer) {
    if (!answer) {
        putchar('\n');
        dialog_complain("no answer came, so setup ends here; --yes runs it without questions");
        exit(EXIT_FAILURE);
    }
    return answer;
}

static const char *read_answer(struct dialog *dialog) {
    char *answer = or_quit(read_line(dialog));
    for (char *end = strchr(answer, '\0'); end > answer && isblank((unsigned char)end[-1]);) {
        *--end = '\0';
    }
    return answer + strspn(answer, " \t");
}

const char *dialog_ask(struct dialog *dialog, const char *question, const char *suggestion) {
    while (!dialog->unattended) {
        printf(suggestion && suggestion[0] ? "%s [%s]: " : "%s: ", question, suggestion);
        const char *answer = read_answer(dialog);
        if (answer[0] || suggestion) {
            return answer[0] ? answer : suggestion;
        }
    }
    return suggestion;
}

bool dialog_confirm(struct dialog *dialog, const char *question, bool suggestion) {
    while (!dialog->unattended) {
        printf("%s [%s] ", question, suggestion ? "Y/n" : "y/N");
        int letter = tolower((unsigned char)read_answer(dialog)[0]);
        if (letter == 'y' || letter == 'n' || !letter) {
            return letter ? letter == 'y' : suggestion;
        }
    }
    return suggestion;
}

/* ---- Secrets -------------------------------------------------------------------------------- */

static struct termios echoing_terminal;

static void restore_terminal_and_die(int signal_number) {
    tcsetattr(STDIN_FILENO, TCSANOW, &echoing_terminal);
    raise(signal_number);
}

static void on_fatal_signals(void (*handler)(int)) {
    static const int fatal[] = {SIGINT, SIGTERM, SIGQUIT, SIGHUP};
    struct sigaction action = {.sa_handler = handler, .sa_flags = (int)SA_RESETHAND};
    for (size_t i = 0; i < NP_COUNT(fatal); i++) {
        sigaction(fatal[i], &action, NULL);
    }
}

const char *dialog_ask_secret(struct dialog *dialog, const char *question) {
    bool is_terminal = tcgetattr(STDIN_FILENO, &echoing_terminal) == 0;
    if (is_terminal) {
        struct termios quiet = echoing_terminal;
        quiet.c_lflag = (quiet.c_lflag & ~(tcflag_t)ECHO) | ECHONL;
        on_fatal_signals(restore_terminal_and_die);
        tcsetattr(STDIN_FILENO, TCSANOW, &quiet);
    }
    printf("%s: ", question);
    char *secret = read_line(dialog);
    if (is_terminal) {
        tcsetattr(STDIN_FILENO, TCSANOW, &echoing_terminal);
        on_fatal_signals(SIG_DFL);
    }
    return or_quit(secret);
}

/* ---- Menus ---------------------------------------------------------------------------------- */

void menu_add(struct menu *menu, const char *value, const char *format, ...) {
    menu->values = xrealloc(menu->values, menu->count + 1, sizeof *menu->values);
    menu->values[menu->count++] = value;
    printf("%4zu  ", menu->count);
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
}

const char *menu_choose(struct menu *menu, struct dialog *dialog, const char *question,
                        bool suggest_first) {
    const char *choice = NULL;
    while (!choice) {
        const char *answer = dialog_ask(dialog, question, suggest_first ? "1" : NULL);
        char *end;
        unsigned long number = strtoul(answer, &end, 10);
        if (*end) {
            choice = answer;
        } else if (number >= 1 && number <= menu->count) {
            choice = menu->values[number - 1];
        } else {
            dialog_complain("there is no number %s in the list", answer);
        }
    }
    free(menu->values);
    *menu = (struct menu){0};
    return choice;
}
