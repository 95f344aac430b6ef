#include "agent/setup/instrument.h"

#include "agent/instrument/plugin.h"
#include "agent/port/name.h"
#include "agent/scan/scan.h"
#include "agent/setup/adapter.h"
#include "agent/setup/edit.h"
#include "agent/setup/kind.h"
#include "agent/setup/reading.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct search {
    const struct instrument_request *request;
    struct dialog *dialog;
    struct draft *draft;
    struct chosen_instrument chosen; /* Its `keys` are NULL while the instrument is not known. */
};

static void choose_typed(struct search *search, const struct typed_device *typed,
                         const char *more_keys) {
    struct text keys = {0};
    entry_add_typed(&keys, typed);
    search->chosen.keys = dialog_format(search->dialog, "%s%s%s", text_string(&keys), more_keys,
                                        more_keys[0] ? " " : "");
    const char *kind = typed->codec ? typed->codec : basename(typed->profile);
    search->chosen.kind = dialog_format(search->dialog, "%.*s", (int)strcspn(kind, "."), kind);
    text_free(&keys);
}

/* The chosen instrument as it would be configured beside the draft's devices, or NULL. */
static struct instrument *configure(struct search *search, const char *more_keys) {
    struct text entry = {0};
    text_append(&entry, "{ ");
    entry_add_text(&entry, "name", draft_unused_name(search->draft, "new"));
    entry_add_port(&entry, search->chosen.port);
    text_printf(&entry, "%s%s}", search->chosen.keys, more_keys);
    struct text changed = draft_copy(search->draft);
    edit_append_item(&changed, "devices", entry.chars);
    struct config *config = draft_try(search->draft, &changed);
    struct instrument *instrument =
        config ? config_take_device(config, config->device_count - 1) : NULL;
    config_free(config);
    text_free(&changed);
    text_free(&entry);
    return instrument;
}

/* ---- Asking --------------------------------------------------------------------------------- */

/* NULL if the answer is the factory's setting, which needs no key. */
static const char *ask_for_setting(struct search *search, const char *question,
                                   const char *factory) {
    const char *answer = dialog_ask(search->dialog, question, factory);
    return strcmp(answer, factory) != 0 ? answer : NULL;
}

static bool has_no_factory_speed(const char *codec_name, const char *const *codec_dirs) {
    struct text ignored = {0};
    const np_codec *codec = codec_name ? plugin_load(codec_name, codec_dirs, &ignored) : NULL;
    text_free(&ignored);
    return codec && codec->baud == 0;
}

static void choose_by_asking(struct search *search) {
    struct dialog *dialog = search->dialog;
    const char *const *codec_dirs = search->draft->config->codec_dirs;
    struct typed_device typed = kind_choose(dialog, codec_dirs);
    typed.echo = search->request->typed.echo;
    if (has_no_factory_speed(typed.codec, codec_dirs)) {
        typed.baud = dialog_ask(dialog, "Its speed, such as 9600", NULL);
    }
    /* On a port of its own, so that the factory's address clashes with no other device's. */
    struct search alone = *search;
    alone.chosen.port = "/dev/null";
    choose_typed(&alone, &typed, "");
    struct instrument *factory = configure(&alone, "");
    if (!factory) {
        return;
    }
    const struct line *line = &factory->settings.line;
    if (factory->settings.address != NP_NO_ADDRESS) {
        typed.address = dialog_ask(dialog, "Its address on the bus",
                                   dialog_format(dialog, "%d", factory->settings.address));
    }
    if (port_kind_of(search->chosen.port) != PORT_TCP) {
        if (!typed.baud) {
            typed.baud =
                ask_for_setting(search, "Its speed", dialog_format(dialog, "%u", line->baud));
        }
        typed.framing = ask_for_setting(
            search, "Its data bits, parity and stop bits",
            dialog_format(dialog, "%d%c%d", line->data_bits, line->parity, line->stop_bits));
    }
    instrument_free(factory);
    choose_typed(search, &typed, "");
}

/* ---- Scanning ------------------------------------------------------------------------------- */

static bool is_configured(const struct search *search, const struct scan_find *find) {
    const struct config *config = search->draft->config;
    char *port = port_canonical_name(search->chosen.port);
    bool configured = false;
    for (size_t i = 0; i < config->device_count && !configured; i++) {
        const struct instrument *device = config->devices[i];
        char *other = port_canonical_name(device->settings.port);
        configured = strcmp(port, other) == 0 && device->settings.address == find->address &&
                     (find->needs_profile || strcmp(device->codec->name, find->codec) == 0);
        free(other);
    }
    free(port);
    return configured;
}

static const char *describe(struct dialog *dialog, const struct scan_find *find) {
    const char *address = find->address == NP_NO_ADDRESS
                              ? ""
                              : dialog_format(dialog, " at address %d", find->address);
    return dialog_format(dialog, "%s%s%s%s", find->codec, address, find->identity[0] ? ": " : "",
                         find->identity);
}

/* NULL if the user wants none of them. */
static const struct scan_find *pick_find(struct search *search, const struct scan_result *result) {
    const char *address = search->request->typed.address;
    for (size_t i = 0; i < result->count; i++) {
        const struct scan_find *find = &result->finds[i];
        printf("Found %s%s\n", describe(search->dialog, find),
               is_configured(search, find) ? " (in the file already)" : "");
    }
    for (size_t i = 0; i < result->count; i++) {
        const struct scan_find *find = &result->finds[i];
        if (is_configured(search, find) ||
            (address && strtol(address, NULL, 10) != find->address)) {
            continue;
        }
        const char *question =
            dialog_format(search->dialog, "Add %s?", describe(search->dialog, find));
        if (result->count == 1 || dialog_confirm(search->dialog, question, true)) {
            return find;
        }
    }
    return NULL;
}

static void choose_found(struct search *search, const struct scan_find *find) {
    if (!find->needs_profile) {
        search->chosen.keys = dialog_format(search->dialog, "%s ", find->keys);
        search->chosen.kind = dialog_format(search->dialog, "%s", find->codec);
    } else if (!search->dialog->unattended) {
        struct typed_device typed = {.profile = kind_choose_profile(search->dialog, find)};
        choose_typed(search, &typed, find->line_keys);
    }
}

/* False if the port cannot be opened. */
static bool choose_by_scanning(struct search *search) {
    const struct instrument_request *request = search->request;
    printf("\n%s", SCAN_WARNING);
    if (!dialog_confirm(search->dialog, "Scan the port? If not, you choose from a list.", true)) {
        return true;
    }
    struct scan_request scan = {
        .port = search->chosen.port,
        .codec_dirs = search->draft->config->codec_dirs,
        .baud = request->typed.baud ? (unsigned)strtoul(request->typed.baud, NULL, 10) : 0,
        .echo = request->typed.echo,
        .cancel = -1,
        .progress = request->show_progress,
    };
    struct scan_result result = {0};
    enum port_outcome outcome = scan_run(&scan, &result);
    request->clear_progress();
    if (result.count == 0) {
        reading_explain_port(outcome, scan.port, text_string(&result.problem));
    }
    const struct scan_find *find = pick_find(search, &result);
    if (find) {
        choose_found(search, find);
    } else if (result.count > 0) {
        puts("The scan has found no other instrument.");
    }
    scan_result_free(&result);
    return outcome == PORT_OPENED;
}

/* ---- Trying --------------------------------------------------------------------------------- */

enum verdict { VERDICT_ADD, VERDICT_CHOOSE_AGAIN, VERDICT_GIVE_UP };

static bool has_option(const np_codec *codec, const char *key) {
    const np_option_help *option = codec->options;
    while (option && option->name && strcmp(option->name, key) != 0) {
        option++;
    }
    return option && option->name;
}

/* A profile's `startup` commands may change the instrument, say to remote control. The agent sends
 * them later, but the trial leaves them out. */
static struct instrument *configure_for_trial(struct search *search) {
    struct instrument *instrument = configure(search, "");
    if (instrument && has_option(instrument->codec, "startup")) {
        instrument_free(instrument);
        instrument = configure(search, "startup = (); ");
    }
    return instrument;
}

static enum verdict try_chosen(struct search *search) {
    struct instrument *instrument = search->chosen.keys ? configure_for_trial(search) : NULL;
    if (!instrument) {
        return VERDICT_CHOOSE_AGAIN;
    }
    enum reading_outcome outcome = reading_show(instrument);
    if (outcome == READING_NO_PORT) {
        return VERDICT_GIVE_UP;
    }
    bool add = outcome == READING_SHOWN
                   ? dialog_confirm(search->dialog, "Are these the instrument's values?", true)
                   : dialog_confirm(search->dialog, "Add it without a reading?", false);
    return add ? VERDICT_ADD : VERDICT_CHOOSE_AGAIN;
}

bool instrument_choose(const struct instrument_request *request, struct dialog *dialog,
                       struct draft *draft, struct chosen_instrument *chosen) {
    struct search search = {.request = request, .dialog = dialog, .draft = draft};
    search.chosen.port = adapter_choose(dialog, request->root, request->typed.port);
    if (request->typed.profile || request->typed.codec) {
        choose_typed(&search, &request->typed, "");
    } else if (!choose_by_scanning(&search)) {
        return false;
    } else if (!search.chosen.keys && dialog->unattended) {
        return dialog_complain("the scan has named no new instrument; give --profile or --codec");
    }

    enum verdict verdict = try_chosen(&search);
    while (verdict == VERDICT_CHOOSE_AGAIN && !dialog->unattended) {
        search.chosen.keys = NULL;
        choose_by_asking(&search);
        verdict = try_chosen(&search);
    }
    *chosen = search.chosen;
    return verdict == VERDICT_ADD;
}
