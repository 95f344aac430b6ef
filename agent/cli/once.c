/* `ninepin read` and `ninepin write`. */
#include "agent/cli/once.h"

#include "agent/cli/cli.h"
#include "agent/cli/csv.h"
#include "agent/cli/progress.h"
#include "agent/once/once.h"
#include "core/base/json.h"

#include <string.h>

enum { MAX_VALUE_SIZE = 256 * 1024 };

/* ---- The device ----------------------------------------------------------------------------- */

static struct instrument *take_instrument(struct config *config, const char *name) {
    struct text names = {0};
    for (size_t i = 0; i < config->device_count; i++) {
        struct instrument *instrument = config->devices[i];
        if (strcmp(instrument->settings.name, name) == 0) {
            text_free(&names);
            return config_take_device(config, i);
        }
        text_printf(&names, " %s", instrument->settings.name);
    }
    cli_fail(EXIT_USAGE, "no device \"%s\" is configured; there is:%s", name,
             names.length ? names.chars : " none");
    text_free(&names);
    return NULL;
}

static struct instrument *configured_instrument(const struct arguments *arguments) {
    struct config *config = cli_load_config(arguments);
    struct instrument *instrument = config ? take_instrument(config, arguments->words[0]) : NULL;
    config_free(config);
    return instrument;
}

struct typed_device cli_typed_device(const struct arguments *arguments) {
    const char *const *options = arguments->options;
    return (struct typed_device){
        .port = options[OPTION_PORT],
        .profile = options[OPTION_PROFILE],
        .codec = options[OPTION_CODEC],
        .baud = options[OPTION_BAUD],
        .framing = options[OPTION_FRAMING],
        .address = options[OPTION_ADDRESS],
        .echo = options[OPTION_ECHO],
    };
}

static struct instrument *typed_instrument(const struct typed_device *typed) {
    struct text keys = {0};
    entry_add_port(&keys, typed->port);
    entry_add_typed(&keys, typed);
    struct text messages = {0};
    struct config *config = config_load_device(keys.chars, &messages);
    entry_print_faults(text_string(&messages), CONFIG_COMMAND_LINE);
    struct instrument *instrument = config ? config_take_device(config, 0) : NULL;
    config_free(config);
    text_free(&messages);
    text_free(&keys);
    return instrument;
}

/* ---- Running a command ---------------------------------------------------------------------- */

static void show_progress(void *context, size_t done, size_t total) {
    (void)context;
    progress_show(done, total, "");
}

/* Takes the instrument and the command over. With EXIT_DONE there is an answer, which may be a
 * failure. */
static enum exit_status execute(struct instrument *instrument, struct command *command,
                                struct once_answer *answer, const char *alternative) {
    struct once once;
    once_begin(&once, instrument, command, show_progress, answer);
    enum port_outcome outcome = once_run(&once);
    progress_clear();
    const struct wire *wire = &once.bus->wire;
    enum exit_status status =
        outcome == PORT_OPENED
            ? EXIT_DONE
            : cli_fail_to_open(outcome, wire->name, text_string(&wire->loss), alternative);
    once_end(&once);
    return status;
}

/* ---- read ----------------------------------------------------------------------------------- */

static enum exit_status print_read(const struct arguments *arguments, const char *document,
                                   const struct once_answer *answer) {
    if (answer->error) {
        const char *port = arguments->options[OPTION_PORT];
        return cli_fail(EXIT_FAILED, "%s: %s", port ? port : arguments->words[0], answer->error);
    }
    if (!arguments->options[OPTION_CSV]) {
        puts(text_string(&answer->json));
    } else if (answer->paged) {
        const struct point *point = schema_find(answer->schema, document);
        csv_print(answer->json.chars, point ? point->declared.options : NULL, stdout);
    } else {
        return cli_fail(EXIT_USAGE, "--csv is for documents that are lists of records, like a log");
    }
    return EXIT_DONE;
}

static struct command *read_command(const char *device, const char *document, const char *since) {
    struct command *command = command_new(document ? COMMAND_GET_DOCUMENT : COMMAND_GET, device);
    if (document) {
        struct text query = {0};
        if (since) {
            text_append(&query, "{");
            json_add_string(&query, "since", since);
            text_append(&query, "}");
        }
        command_add(command, document, text_string(&query));
        text_free(&query);
    }
    return command;
}

/* The device is either named, and then comes from the file, or described by options alone. */
static const char *fault_of_read(const struct arguments *arguments,
                                 const struct typed_device *typed) {
    if (typed->port && !typed->profile && !typed->codec) {
        return "--port needs --profile or --codec; `ninepin scan PORT` finds out which";
    }
    if (typed->port && (arguments->words[1] || arguments->options[OPTION_CONFIG])) {
        return "with --port, no DEVICE is named and no configuration is read";
    }
    if (!typed->port && (typed->profile || typed->codec || typed->baud || typed->framing ||
                         typed->address || typed->echo)) {
        return "the options that describe an instrument need --port";
    }
    return typed->port || arguments->words[0]
               ? NULL
               : "usage: ninepin read DEVICE [DOCUMENT], or ninepin read --port PORT --profile "
                 "NAME [DOCUMENT]";
}

enum exit_status cli_read(const struct arguments *arguments) {
    struct typed_device typed = cli_typed_device(arguments);
    const char *fault = fault_of_read(arguments, &typed);
    if (fault) {
        return cli_fail(EXIT_USAGE, "%s", fault);
    }
    const char *document = arguments->words[typed.port ? 0 : 1];
    const char *since = arguments->options[OPTION_SINCE];
    if (!document && (since || arguments->options[OPTION_CSV])) {
        return cli_fail(EXIT_USAGE, "--csv and --since need a document, such as log");
    }
    struct instrument *instrument =
        typed.port ? typed_instrument(&typed) : configured_instrument(arguments);
    if (!instrument) {
        return EXIT_USAGE;
    }
    struct once_answer answer = {0};
    enum exit_status status = execute(
        instrument, read_command(instrument->settings.name, document, since), &answer,
        "ask it: subscribe to ninepin/SITE/DEVICE/# and publish to ninepin/SITE/DEVICE/get");
    status = status == EXIT_DONE ? print_read(arguments, document, &answer) : status;
    once_answer_free(&answer);
    return status;
}

/* ---- write ---------------------------------------------------------------------------------- */

static bool read_stdin(struct text *value) {
    char chunk[4096];
    for (size_t count;
         value->length <= MAX_VALUE_SIZE && (count = fread(chunk, 1, sizeof chunk, stdin)) > 0;) {
        text_append_bytes(value, chunk, count);
    }
    return value->length <= MAX_VALUE_SIZE && strlen(text_string(value)) == value->length;
}

enum exit_status cli_write(const struct arguments *arguments) {
    struct text value = {0};
    if (strcmp(arguments->words[2], "-") != 0) {
        text_append(&value, arguments->words[2]);
    } else if (!read_stdin(&value)) {
        text_free(&value);
        return cli_fail(EXIT_USAGE, "the value must be UTF-8 text of at most 256 KB");
    }
    struct command *command = command_new(COMMAND_SET, arguments->words[0]);
    command_add(command, arguments->words[1], text_string(&value));
    text_free(&value);
    struct instrument *instrument = configured_instrument(arguments);
    if (!instrument) {
        command_free(command);
        return EXIT_USAGE;
    }
    struct once_answer answer = {0};
    enum exit_status status = execute(instrument, command, &answer,
                                      "ask it: publish the value to ninepin/SITE/DEVICE/POINT/set");
    if (status == EXIT_DONE) {
        puts(text_string(&answer.json));
        status = answer.error ? EXIT_FAILED : EXIT_DONE;
    }
    once_answer_free(&answer);
    return status;
}
