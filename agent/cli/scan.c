/* `ninepin scan`: prints what answers on a port as entries of `devices`. */
#include "agent/scan/scan.h"

#include "agent/cli/cli.h"
#include "agent/cli/progress.h"
#include "agent/config/literal.h"
#include "agent/system/signals.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static bool user_agrees(const struct arguments *arguments) {
    fputs(SCAN_WARNING, stderr);
    if (arguments->options[OPTION_YES] || !isatty(STDIN_FILENO)) {
        return true;
    }
    char reply[16] = "";
    fputs("Go on? [y/N] ", stderr);
    return fgets(reply, sizeof reply, stdin) && tolower((unsigned char)reply[0]) == 'y';
}

static void announce(const char *what) {
    progress_clear();
    fprintf(stderr, "Found %s\n", what);
}

/* Each entry ends with a comma, so that it can be pasted before, between or after others. */
static void print_entry(const struct scan_find *find, const char *port) {
    struct text head = {0};
    text_printf(&head, "name = \"%s", find->codec);
    if (find->address != NP_NO_ADDRESS) {
        text_printf(&head, "-%d", find->address);
    }
    text_append(&head, "\"; port = ");
    literal_append_text(&head, port);
    if (find->identity[0]) {
        printf("  # %s\n", find->identity);
    } else if (find->needs_profile) {
        printf("  # This entry lacks the instrument's points. %s\n",
               find->profile_count > 0 ? "A profile below may have them."
                                       : "No bundled profile fits; declare them here.");
    }
    printf("  { %s;\n    %s },\n", head.chars, find->keys);
    if (find->profile_count > 0) {
        puts("  # These profiles fit what it answers. If one names your model, use that entry "
             "instead:");
    }
    for (size_t i = 0; i < find->profile_count; i++) {
        printf("  # { profile = \"%s\"; %s; %s },\n", find->profiles[i], head.chars,
               find->line_keys);
    }
    text_free(&head);
}

static enum exit_status report(const struct scan_result *result, const char *port) {
    if (result->count > 0) {
        puts("devices = (");
        for (size_t i = 0; i < result->count; i++) {
            print_entry(&result->finds[i], port);
        }
        puts(");");
        fflush(stdout);
        fputs("If your configuration has `devices` already, paste only the lines between the first "
              "and the last into that list.\n",
              stderr);
    }
    if (result->hint.length > 0) {
        fprintf(stderr, "%s\n", result->hint.chars);
    }
    return result->problem.length > 0 ? cli_fail(EXIT_FAILED, "%s", result->problem.chars)
                                      : EXIT_DONE;
}

static enum exit_status scan_port(const struct arguments *arguments, const char *const *dirs) {
    const char *baud = arguments->options[OPTION_BAUD];
    char *end = NULL;
    unsigned long only_baud = baud ? strtoul(baud, &end, 10) : 0;
    if (baud && (*end != '\0' || only_baud < 50 || only_baud > 4000000)) {
        return cli_fail(EXIT_USAGE, "--baud takes a speed such as 9600");
    }
    struct scan_request request = {
        .port = arguments->words[0],
        .codec = arguments->options[OPTION_CODEC],
        .codec_dirs = dirs,
        .baud = (unsigned)only_baud,
        .thorough = arguments->options[OPTION_THOROUGH],
        .echo = arguments->options[OPTION_ECHO],
        .progress = progress_show,
        .found = announce,
    };
    if (!scan_is_possible(&request)) {
        return cli_fail(EXIT_USAGE, "no codec \"%s\" can scan; see `ninepin codecs`",
                        request.codec ? request.codec : "");
    }
    if (!user_agrees(arguments)) {
        return cli_fail(EXIT_FAILED, "nothing was sent");
    }
    request.cancel = signals_open();
    struct scan_result result;
    enum port_outcome outcome = scan_run(&request, &result);
    close(request.cancel);
    progress_clear();
    enum exit_status status =
        outcome == PORT_IN_USE ? cli_fail_to_open(outcome, request.port,
                                                  text_string(&result.problem), "scan another port")
                               : report(&result, request.port);
    scan_result_free(&result);
    return status;
}

enum exit_status cli_scan(const struct arguments *arguments) {
    return cli_with_codec_dirs(arguments, scan_port);
}
