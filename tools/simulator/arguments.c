#include "tools/simulator/arguments.h"

#include "core/base/memory.h"
#include "tools/simulator/operations.h"
#include "tools/simulator/panel.h"

#include <getopt.h>

enum { MAX_ADDRESS = 255, MAX_INSTRUMENTS = 256 };

static const char usage[] =
    "Usage: ninepin-sim CODEC[@ADDRESS[-LAST]]... --link PATH | --tcp PORT [OPTION]...\n"
    "       ninepin-sim --replay FILE --link PATH | --tcp PORT [OPTION]...\n"
    "Simulates instruments that share one serial line.\n"
    "\n"
    "  --link PATH          be a pty, linked at PATH\n"
    "  --tcp PORT           be a serial server on 127.0.0.1; 0 picks a free port\n"
    "  --address ADDRESS    for instruments that name none (the factory's)\n"
    "  --baud [N:]RATE      the speed at which replies are paced (the factory's)\n"
    "  --framing [N:]8N1    likewise\n"
    "  --strict-baud        answer only while the pty is set to the instrument's speed\n"
    "  --unpaced            answer at once\n"
    "  --set [N:]KEY=VALUE  set the front panel or the surroundings\n"
    "  --speed FACTOR       run physics and clocks that much faster; 0 stops them\n"
    "  --fault [N:]FAULT    start with a fault\n"
    "  --seed NUMBER        for the faults' random choices (1)\n"
    "  --replay FILE        answer as a trace of `ninepin --trace` recorded it\n"
    "  --replay-port PORT   the port to take from a trace that has several\n"
    "  --control            take commands on stdin, and end with it\n"
    "  --help, --version    after CODEC, --help lists only that codec's keys\n"
    "\n"
    "N: picks the Nth instrument, counting from 1; without it, all are meant.\n"
    "\n"
    "Faults. Those from ignore to close take ,times=N ,every=N and ,on=HEX (request bytes):\n";

static const struct option options[] = {
    {"link", required_argument, NULL, 'l'},
    {"tcp", required_argument, NULL, 't'},
    {"address", required_argument, NULL, 'a'},
    {"baud", required_argument, NULL, 'b'},
    {"framing", required_argument, NULL, 'F'},
    {"strict-baud", no_argument, NULL, 'B'},
    {"unpaced", no_argument, NULL, 'u'},
    {"set", required_argument, NULL, 's'},
    {"speed", required_argument, NULL, 'x'},
    {"fault", required_argument, NULL, 'f'},
    {"seed", required_argument, NULL, 'S'},
    {"replay", required_argument, NULL, 'r'},
    {"replay-port", required_argument, NULL, 'p'},
    {"control", no_argument, NULL, 'c'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {0},
};

struct arguments {
    int address;
    const char *trace, *trace_port;
    bool tcp, help, version;
    /* Options that are applied once the instruments exist. */
    struct deferred {
        bus_operation *apply;
        const char *argument;
    } * deferred;
    size_t deferred_count;
};

static void print_model(const struct sim_model *model) {
    printf("\nKeys of %s (%u %s):\n", model->name, model->baud, model->framing);
    for (const char *line = model->keys; line && *line;) {
        size_t length = strcspn(line, "\n");
        printf("  %.*s\n", (int)length, line);
        line += length + (line[length] == '\n');
    }
}

static void print_help(const struct bus *bus) {
    fputs(usage, stdout);
    faults_print_help(stdout);
    for (const struct sim_model *const *model = sim_models; *model; model++) {
        bool wanted = bus->instrument_count == 0;
        for (size_t i = 0; i < bus->instrument_count; i++) {
            wanted |= bus->instruments[i].model == *model;
        }
        if (wanted) {
            print_model(*model);
        }
    }
}

static bool refuse(struct text *error, const char *sentence) {
    text_append(error, sentence);
    return false;
}

static bool parse_whole(const char *what, const char *text, int max, int *value,
                        struct text *error) {
    if (!panel_integer(text, 0, max, value)) {
        text_printf(error, "%s is a whole number from 0 to %d, not \"%s\"", what, max, text);
        return false;
    }
    return true;
}

static bool defer(struct arguments *arguments, bus_operation *apply) {
    arguments->deferred[arguments->deferred_count++] = (struct deferred){apply, optarg};
    return true;
}

static bool take_option(struct arguments *arguments, int option, struct bus *bus,
                        struct text *error) {
    switch (option) {
    case 'l':
        bus->endpoint.link = optarg;
        return true;
    case 't':
        arguments->tcp = true;
        return parse_whole("a port", optarg, UINT16_MAX, &bus->endpoint.tcp_port, error);
    case 'a':
        return parse_whole("an address", optarg, MAX_ADDRESS, &arguments->address, error);
    case 'S':
        return parse_whole("the seed", optarg, INT32_MAX, (int *)&bus->reply_faults.seed, error);
    case 'b':
        return defer(arguments, operation_baud);
    case 'F':
        return defer(arguments, operation_framing);
    case 's':
        return defer(arguments, operation_set);
    case 'f':
        return defer(arguments, operation_fault);
    case 'x':
        return operation_speed(bus, optarg, error);
    case 'r':
        arguments->trace = optarg;
        return true;
    case 'p':
        arguments->trace_port = optarg;
        return true;
    default:
        bus->strict_baud |= option == 'B';
        bus->unpaced |= option == 'u';
        bus->journal.enabled |= option == 'c';
        arguments->help |= option == 'h';
        arguments->version |= option == 'V';
        return true;
    }
}

static bool read_options(struct arguments *arguments, int count, char **words, struct bus *bus,
                         struct text *error) {
    /* Plain getopt_long would stop inside a word such as -colour, and the one before be blamed. */
    for (int option; (option = getopt_long_only(count, words, ":h", options, NULL)) != -1;) {
        if (option == '?' || option == ':') {
            text_printf(error, "%s %s", words[optind - 1],
                        option == '?' ? "is not an option" : "needs a value");
            return false;
        }
        if (!take_option(arguments, option, bus, error)) {
            return false;
        }
    }
    return true;
}

static const struct sim_model *find_model(const char *name, struct text *error) {
    for (const struct sim_model *const *model = sim_models; *model; model++) {
        if (strcmp((*model)->name, name) == 0) {
            return *model;
        }
    }
    text_printf(error, "\"%s\" has no simulator; these have one:", name);
    for (const struct sim_model *const *model = sim_models; *model; model++) {
        text_printf(error, " %s", (*model)->name);
    }
    return NULL;
}

/* Takes CODEC[@ADDRESS[-LAST]] apart. */
static bool add_instruments(struct bus *bus, char *rest, int address, struct text *error) {
    const struct sim_model *model = find_model(strsep(&rest, "@"), error);
    if (!model ||
        (rest && !parse_whole("an address", strsep(&rest, "-"), MAX_ADDRESS, &address, error))) {
        return false;
    }
    int last = address;
    if (rest && !parse_whole("an address", rest, MAX_ADDRESS, &last, error)) {
        return false;
    }
    if (last < address) {
        return refuse(error, "a range of addresses begins with the lowest");
    }
    for (; address <= last; address++) {
        bus_add(bus, model, address);
    }
    return bus->instrument_count <= MAX_INSTRUMENTS ||
           refuse(error, "too many instruments for one line");
}

static bool complete(const struct arguments *arguments, struct bus *bus, struct text *error) {
    if ((bus->instrument_count > 0) == (arguments->trace != NULL)) {
        return refuse(error, "name either a codec or --replay FILE");
    }
    if (arguments->tcp == (bus->endpoint.link != NULL)) {
        return refuse(error, "give either --link PATH or --tcp PORT");
    }
    if (arguments->tcp && bus->strict_baud) {
        return refuse(error, "--strict-baud needs --link, for TCP has no speed");
    }
    bool right = true;
    if (arguments->trace) {
        bus->replay = replay_load(arguments->trace, arguments->trace_port, error);
        right = bus->replay != NULL;
    }
    for (size_t i = 0; right && i < arguments->deferred_count; i++) {
        right = arguments->deferred[i].apply(bus, arguments->deferred[i].argument, error);
    }
    return right;
}

enum arguments_outcome arguments_apply(int count, char **words, struct bus *bus,
                                       struct text *error) {
    struct arguments arguments = {.address = -1,
                                  .deferred = xcalloc((size_t)count, sizeof(struct deferred))};
    bool right = read_options(&arguments, count, words, bus, error);
    for (int i = optind; right && i < count; i++) {
        char *word = xstrndup(words[i], strlen(words[i]));
        right = add_instruments(bus, word, arguments.address, error);
        free(word);
    }
    enum arguments_outcome outcome = ARGUMENTS_ANSWERED;
    if (right && arguments.help) {
        print_help(bus);
    } else if (right && arguments.version) {
        puts("ninepin-sim " NINEPIN_VERSION);
    } else {
        outcome = right && complete(&arguments, bus, error) ? ARGUMENTS_RUN : ARGUMENTS_WRONG;
    }
    free(arguments.deferred);
    return outcome;
}
