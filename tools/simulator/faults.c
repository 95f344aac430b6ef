#include "tools/simulator/faults.h"

#include "core/base/memory.h"
#include "tools/simulator/hex.h"
#include "tools/simulator/panel.h"

enum argument { NOTHING, NUMBER, OPTIONAL_NUMBER, BYTES };
static const double largest_number = 65535;
static const double shortest_period_s = 0.001;

static const struct fault_type {
    const char *name, *usage, *meaning;
    enum argument argument;
    double fallback;
} types[FAULT_KINDS] = {
    [FAULT_DEAD] = {"dead", "", "hears nothing and says nothing", NOTHING, 0},
    [FAULT_IGNORE] = {"ignore", "", "the request is lost", NOTHING, 0},
    [FAULT_GAP] = {"gap", "=SECONDS", "a request that soon after a reply is lost", NUMBER, 0},
    [FAULT_BUSY] = {"busy", "", "the request is not carried out; Modbus answers exception 6",
                    NOTHING, 0},
    [FAULT_LOSE] = {"lose", "=HEX", "these bytes of the request are lost", BYTES, 0},
    [FAULT_SHOW_LATE] = {"show-late", "=SECONDS", "a write shows in replies that much later",
                         NUMBER, 0},
    [FAULT_DROP] = {"drop", "", "the request is carried out, and its reply lost", NOTHING, 0},
    [FAULT_LOSE_ACK] = {"lose-ack", "", "as drop, for the next request that changes something",
                        NOTHING, 0},
    [FAULT_REPLY] = {"reply", "=HEX", "these bytes come instead of the reply", BYTES, 0},
    [FAULT_CORRUPT] = {"corrupt", "[=N]", "a bit flips in the reply's Nth byte (any)",
                       OPTIONAL_NUMBER, 0},
    [FAULT_CUT] = {"cut", "[=N]", "the reply's last N bytes are lost (1)", OPTIONAL_NUMBER, 1},
    [FAULT_BEFORE] = {"before", "=HEX", "these bytes come before the reply", BYTES, 0},
    [FAULT_TAIL] = {"tail", "[=N]", "the last N bytes of the previous reply come first (3)",
                    OPTIONAL_NUMBER, 3},
    [FAULT_STRAY] = {"stray", "[=N]", "N random bytes come before the reply (3)", OPTIONAL_NUMBER,
                     3},
    [FAULT_LATE] = {"late", "=SECONDS", "the reply comes that much later", NUMBER, 0},
    [FAULT_PIECES] = {"pieces", "[=N]",
                      "the reply comes 1 to N bytes at a time, 16 to 20 ms apart (8)",
                      OPTIONAL_NUMBER, 8},
    [FAULT_CLOSE] = {"close", "", "the connection is closed after the reply", NOTHING, 0},
    [FAULT_ECHO] = {"echo", "", "the adapter returns what is sent", NOTHING, 0},
    [FAULT_NOISE] = {"noise", "", "random bytes fill every silence", NOTHING, 0},
    [FAULT_UNPLUGGED] = {"unplugged", "", "the port is gone; it returns as another node", NOTHING,
                         0},
    [FAULT_BLOCKED] = {"blocked", "", "nothing can be sent, as when CTS stays low", NOTHING, 0},
    [FAULT_DEAF] = {"deaf", "=SECONDS", "nothing is heard for that long after the port is opened",
                    NUMBER, 0},
    [FAULT_IDLE_CLOSE] = {"idle-close", "=SECONDS", "a connection that is idle so long is closed",
                          NUMBER, 0},
    [FAULT_ONE_SEAT] = {"one-seat", "", "a second connection is closed at once", NOTHING, 0},
    [FAULT_MASTER] = {"master", "=HEX", "a second master sends this every ,period=SECONDS (0.25)",
                      BYTES, 0.25},
};

void faults_print_help(FILE *stream) {
    for (const struct fault_type *type = types; type < types + FAULT_KINDS; type++) {
        fprintf(stream, "  %s%-*s %s\n", type->name, 18 - (int)strlen(type->name), type->usage,
                type->meaning);
    }
}

static bool parse_bytes(const char *digits, struct fault_bytes *result) {
    struct text bytes = {0};
    bool right = digits && *hex_read(digits, &bytes) == '\0' && bytes.length > 0 &&
                 bytes.length <= sizeof result->bytes;
    if (right) {
        memcpy(result->bytes, bytes.chars, bytes.length);
        result->length = bytes.length;
    }
    text_free(&bytes);
    return right;
}

static bool parse_value(const struct fault_type *type, const char *value, struct fault *fault) {
    if (value && strcmp(value, "off") == 0) {
        fault->times = 0;
        return true;
    }
    if (type->argument == BYTES) {
        return parse_bytes(value, &fault->bytes);
    }
    if (!value || strcmp(value, "on") == 0) {
        return type->argument != NUMBER;
    }
    return type->argument != NOTHING && panel_number(value, 0, largest_number, &fault->number);
}

static bool applies_to_requests(enum fault_kind kind) {
    return kind != FAULT_DEAD && (int)kind < FIRST_LINE_FAULT;
}

static bool parse_modifier(char *modifier, enum fault_kind kind, struct fault *fault) {
    const char *name = strsep(&modifier, "=");
    if (!modifier) {
        return false;
    }
    if (!applies_to_requests(kind)) {
        return kind == FAULT_MASTER && strcmp(name, "period") == 0 &&
               panel_number(modifier, shortest_period_s, largest_number, &fault->number);
    }
    if (strcmp(name, "every") == 0) {
        return panel_integer(modifier, 1, (int)largest_number, &fault->every);
    }
    if (strcmp(name, "times") == 0) {
        return panel_number(modifier, 1, INFINITY, &fault->times);
    }
    return strcmp(name, "on") == 0 && parse_bytes(modifier, &fault->on);
}

static bool parse(char *rest, enum fault_kind *kind, struct fault *fault, struct text *error) {
    char *value = strsep(&rest, ",");
    const char *name = strsep(&value, "=");
    *kind = 0;
    while (*kind < FAULT_KINDS && strcmp(types[*kind].name, name) != 0) {
        ++*kind;
    }
    if (*kind == FAULT_KINDS) {
        text_printf(error, "there is no fault \"%s\"", name);
        return false;
    }
    const struct fault_type *type = &types[*kind];
    *fault =
        (struct fault){.times = *kind == FAULT_LOSE_ACK ? 1 : INFINITY, .number = type->fallback};
    bool right = parse_value(type, value, fault);
    while (right && rest) {
        right = fault_is_on(fault) && parse_modifier(strsep(&rest, ","), *kind, fault);
    }
    if (!right) {
        text_printf(error, "the fault is written %s%s%s, or %s=off", name, type->usage,
                    applies_to_requests(*kind) ? "[,times=N][,on=HEX][,every=N]" : "", name);
    }
    return right;
}

bool fault_parse(const char *description, enum fault_kind *kind, struct fault *fault,
                 struct text *error) {
    char *copy = xstrndup(description, strlen(description));
    bool right = parse(copy, kind, fault, error);
    free(copy);
    return right;
}

bool fault_applies(struct fault *fault, const struct text *request) {
    if (!fault_is_on(fault) ||
        !memmem(text_string(request), request->length, fault->on.bytes, fault->on.length) ||
        ++fault->passed < fault->every) {
        return false;
    }
    fault->passed = 0;
    fault->times--;
    return true;
}
