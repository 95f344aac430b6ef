#include "tools/simulator/control.h"

#include "tools/simulator/operations.h"
#include "tools/simulator/panel.h"

#include <unistd.h>

enum { MAX_JUMP_S = 31 * 24 * 3600 };

static bool change_fault(struct bus *bus, const char *argument, struct text *answer) {
    return operation_fault(bus, argument, answer) && bus_connect(bus, answer);
}

static bool advance(struct bus *bus, const char *argument, struct text *answer) {
    double seconds = 0;
    if (!panel_number(argument, 0, MAX_JUMP_S, &seconds)) {
        text_printf(answer, "time advances by 0 to %d seconds", MAX_JUMP_S);
        return false;
    }
    bus_advance(bus, seconds);
    return true;
}

static void take_list(struct text *list, struct text *answer) {
    text_printf(answer, "[%s]", text_string(list));
    text_clear(list);
}

static void tell_statistics(const struct statistics *statistics, struct text *answer) {
    text_printf(answer,
                "{\"requests\":%zu,\"connections\":%zu,\"overlaps\":%zu,\"lost_records\":%zu,"
                "\"least_silence\":",
                statistics->requests, statistics->connections, statistics->overlaps,
                statistics->lost_records);
    if (isfinite(statistics->least_silence_s)) {
        text_printf(answer, "%.6f}", statistics->least_silence_s);
    } else {
        text_append(answer, "null}");
    }
}

static bool ask_journal(struct journal *journal, const char *command, struct text *answer) {
    if (strcmp(command, "changes") == 0) {
        take_list(&journal->changes, answer);
    } else if (strcmp(command, "traffic") == 0) {
        take_list(&journal->traffic, answer);
    } else if (strcmp(command, "stats") == 0) {
        tell_statistics(&journal->statistics, answer);
    } else if (strcmp(command, "clear") == 0) {
        journal_clear(journal);
    } else {
        text_append(answer, "the commands are set, get, fault, baud, speed, advance, changes, "
                            "traffic, stats and clear");
        return false;
    }
    return true;
}

static bool execute(struct bus *bus, char *line, struct text *answer) {
    static const struct {
        const char *name;
        bus_operation *apply;
    } commands[] = {{"set", operation_set},   {"get", operation_get},     {"fault", change_fault},
                    {"baud", operation_baud}, {"speed", operation_speed}, {"advance", advance}};
    const char *name = strsep(&line, " ");
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
        if (strcmp(name, commands[i].name) == 0) {
            return commands[i].apply(bus, line ? line : "", answer);
        }
    }
    return ask_journal(&bus->journal, name, answer);
}

static void finish_line(struct control *control, struct bus *bus) {
    struct text answer = {0};
    control->line[control->length] = '\0';
    if (control->overlong) {
        text_append(&answer, "the line is too long");
    }
    bool done = !control->overlong && execute(bus, control->line, &answer);
    printf("%s%s%s\n", done ? "ok" : "error", answer.length ? " " : "", text_string(&answer));
    fflush(stdout);
    text_free(&answer);
    control->length = 0;
    control->overlong = false;
}

bool control_receive(struct control *control, struct bus *bus) {
    char input[512];
    ssize_t count = read(STDIN_FILENO, input, sizeof input);
    for (ssize_t i = 0; i < count; i++) {
        if (input[i] == '\n') {
            finish_line(control, bus);
        } else if (control->length + 1 < sizeof control->line) {
            control->line[control->length++] = input[i];
        } else {
            control->overlong = true;
        }
    }
    return count > 0;
}
