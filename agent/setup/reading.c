#include "agent/setup/reading.h"

#include "agent/once/once.h"
#include "agent/setup/dialog.h"
#include "core/base/json_walk.h"

#include <signal.h>
#include <stdio.h>

enum { MAX_SHOWN = 16 };

static void print_value(const np_point *point, struct span value) {
    printf("  %-32s ", point->label);
    if (span_is_null(value)) {
        puts("no value");
    } else {
        printf("%.*s%s%s\n", (int)value.length, value.start, point->unit ? " " : "",
               point->unit ? point->unit : "");
    }
}

/* Prints the points that have one of the flags. False if there is none. */
static bool print_values(const struct once_answer *answer, unsigned flags) {
    size_t shown = 0;
    size_t left_out = 0;
    struct json_walk walk = json_walk_object(span_of(answer->json.chars));
    for (size_t i = 0; i < answer->schema->point_count; i++) {
        const np_point *point = &answer->schema->points[i].declared;
        struct span value = json_seek(&walk, point->name);
        if (value.start && (point->flags & flags) && shown < MAX_SHOWN) {
            print_value(point, value);
            shown++;
        } else if (value.start) {
            left_out++;
        }
    }
    if (shown > 0 && left_out > 0) {
        printf("  and %zu more\n", left_out);
    }
    return shown > 0;
}

void reading_explain_port(enum port_outcome outcome, const char *port, const char *cause) {
    if (outcome == PORT_IN_USE) {
        dialog_complain("%s is in use, most likely by the running agent. Stop it with "
                        "`sudo systemctl stop ninepin`; setup will offer to start it again.",
                        port);
    } else {
        dialog_complain("%s", cause);
    }
}

enum reading_outcome reading_show(struct instrument *instrument) {
    puts("\nReading the instrument...");
    sigset_t mask;
    pthread_sigmask(SIG_SETMASK, NULL, &mask);
    struct once_answer answer = {0};
    struct once once;
    once_begin(&once, instrument, command_new(COMMAND_GET, instrument->settings.name), NULL,
               &answer);
    enum port_outcome opening = once_run(&once);
    if (opening != PORT_OPENED) {
        reading_explain_port(opening, once.bus->wire.name, text_string(&once.bus->wire.loss));
    }
    once_end(&once);
    pthread_sigmask(SIG_SETMASK, &mask, NULL); /* A Ctrl-C that has waited ends the program. */

    enum reading_outcome outcome = READING_NO_PORT;
    if (opening == PORT_OPENED && answer.error) {
        dialog_complain("no reading: %s", answer.error);
        outcome = READING_FAILED;
    } else if (opening == PORT_OPENED) {
        if (!print_values(&answer, NP_MAIN)) {
            print_values(&answer, NP_READ);
        }
        outcome = READING_SHOWN;
    }
    once_answer_free(&answer);
    return outcome;
}
