#include "tools/simulator/operations.h"

#include "core/base/json.h"
#include "core/base/memory.h"
#include "tools/simulator/panel.h"

enum { MAX_VALUE = 4096, MAX_SPEED = 10000 };

typedef bool instrument_operation(struct instrument *instrument, const char *argument,
                                  struct text *answer);

struct selection {
    size_t first, end;
    const char *rest;
};

static bool select_instruments(const struct bus *bus, const char *argument,
                               struct selection *chosen, struct text *answer) {
    size_t digits = strspn(argument, "0123456789");
    *chosen = (struct selection){0, bus->instrument_count, argument};
    if (digits == 0 || argument[digits] != ':') {
        return true;
    }
    size_t number = strtoul(argument, NULL, 10);
    if (number < 1 || number > bus->instrument_count) {
        text_printf(answer, "there is no instrument %zu; they count from 1 to %zu", number,
                    bus->instrument_count);
        return false;
    }
    *chosen = (struct selection){number - 1, number, argument + digits + 1};
    return true;
}

static bool has_instrument(const struct selection *chosen, struct text *answer) {
    if (chosen->first == chosen->end) {
        text_append(answer, "this needs an instrument, and a replay has none");
    }
    return chosen->first < chosen->end;
}

static bool for_each(struct bus *bus, const char *argument, instrument_operation *apply,
                     struct text *answer) {
    struct selection chosen;
    bool right =
        select_instruments(bus, argument, &chosen, answer) && has_instrument(&chosen, answer);
    for (size_t i = chosen.first; right && i < chosen.end; i++) {
        right = apply(&bus->instruments[i], chosen.rest, answer);
    }
    return right;
}

static bool set_key(struct instrument *instrument, const char *assignment, struct text *answer) {
    size_t length = strcspn(assignment, "=");
    char *key = xstrndup(assignment, length);
    bool taken = assignment[length] && instrument_set(instrument, key, assignment + length + 1);
    if (!taken) {
        text_printf(answer, "%s does not take \"%s\"; `ninepin-sim %s --help` lists its keys",
                    instrument->model->name, assignment, instrument->model->name);
    }
    free(key);
    return taken;
}

bool operation_set(struct bus *bus, const char *argument, struct text *answer) {
    return for_each(bus, argument, set_key, answer);
}

bool operation_get(struct bus *bus, const char *argument, struct text *answer) {
    struct selection chosen;
    if (!select_instruments(bus, argument, &chosen, answer) || !has_instrument(&chosen, answer)) {
        return false;
    }
    const struct instrument *instrument = &bus->instruments[chosen.first];
    char value[MAX_VALUE] = "";
    if (!instrument->model->get(instrument->state, chosen.rest, value, sizeof value)) {
        text_printf(answer, "%s has no key \"%s\"", instrument->model->name, chosen.rest);
        return false;
    }
    json_string(answer, value);
    return true;
}

static void end_faults(struct bus *bus, const struct selection *chosen, bool of_the_line) {
    for (size_t i = chosen->first; i < chosen->end; i++) {
        memset(bus->instruments[i].faults, 0, sizeof bus->instruments[i].faults);
    }
    if (of_the_line) {
        memset(bus->faults, 0, sizeof bus->faults);
    }
}

bool operation_fault(struct bus *bus, const char *argument, struct text *answer) {
    struct selection chosen;
    if (!select_instruments(bus, argument, &chosen, answer)) {
        return false;
    }
    bool for_all = chosen.rest == argument;
    if (strcmp(chosen.rest, "none") == 0) {
        end_faults(bus, &chosen, for_all);
        return true;
    }
    enum fault_kind kind;
    struct fault fault;
    if (!fault_parse(chosen.rest, &kind, &fault, answer)) {
        return false;
    }
    if ((int)kind < FIRST_LINE_FAULT) {
        for (size_t i = chosen.first; i < chosen.end; i++) {
            bus->instruments[i].faults[kind] = fault;
        }
        return has_instrument(&chosen, answer);
    }
    if (for_all) {
        bus->faults[kind] = fault;
    } else {
        text_printf(answer, "%s is a fault of the whole line", chosen.rest);
    }
    return for_all;
}

static bool set_baud(struct instrument *instrument, const char *baud, struct text *answer) {
    bool right = instrument_set_baud(instrument, baud);
    if (!right) {
        text_printf(answer, "\"%s\" is not a baud rate", baud);
    }
    return right;
}

bool operation_baud(struct bus *bus, const char *argument, struct text *answer) {
    return for_each(bus, argument, set_baud, answer);
}

static bool set_framing(struct instrument *instrument, const char *framing, struct text *answer) {
    bool right = instrument_set_framing(instrument, framing);
    if (!right) {
        text_printf(answer, "\"%s\" is not a framing such as 8N1", framing);
    }
    return right;
}

bool operation_framing(struct bus *bus, const char *argument, struct text *answer) {
    return for_each(bus, argument, set_framing, answer);
}

bool operation_speed(struct bus *bus, const char *argument, struct text *answer) {
    bool right = panel_number(argument, 0, MAX_SPEED, &bus->speed);
    if (!right) {
        text_printf(answer, "the speed of time is a factor from 0 to %d", MAX_SPEED);
    }
    return right;
}
