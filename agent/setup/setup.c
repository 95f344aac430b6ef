#include "agent/setup/setup.h"

#include "agent/config/literal.h"
#include "agent/setup/edit.h"
#include "agent/setup/service.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

/* ---- The request ---------------------------------------------------------------------------- */

/* The site and the broker are settled with the first device, and left alone afterwards. */
static bool is_first_device(const struct draft *draft) {
    return draft->config->device_count == 0;
}

static bool lacks_broker(const struct draft *draft) {
    return is_first_device(draft) && !edit_has_key(&draft->text, "brokers");
}

static bool is_possible(const struct setup_request *request, const struct draft *draft) {
    if (request->unattended && !request->instrument.typed.port) {
        return dialog_complain("--yes needs --port; `ninepin ports` lists them");
    }
    if (request->site && !is_first_device(draft) &&
        strcmp(request->site, draft->config->site) != 0) {
        return dialog_complain("%s has the site \"%s\", and another name would move all its "
                               "topics; leave out --site, or edit the file",
                               draft->path, draft->config->site);
    }
    return broker_is_possible(&request->broker, draft, lacks_broker(draft), request->unattended);
}

/* ---- Names ---------------------------------------------------------------------------------- */

static bool is_name_character(char character) {
    return isalnum((unsigned char)character) || character == '_' || character == '-';
}

/* "Water bath" gives water-bath. What is a name already stays as it is. */
static const char *name_from(struct dialog *dialog, const char *label) {
    char *name = arena_strdup(&dialog->texts, label);
    size_t length = 0;
    bool changed = false;
    for (const char *at = label; *at; at++) {
        changed |= !is_name_character(*at);
        if (is_name_character(*at)) {
            name[length++] = (char)tolower((unsigned char)*at);
        } else if (*at == ' ' && length > 0 && name[length - 1] != '-') {
            name[length++] = '-';
        }
    }
    name[length] = '\0';
    return changed && length > 0 ? name : label;
}

static bool add_device(struct dialog *dialog, struct draft *draft, const char *label,
                       const struct chosen_instrument *instrument) {
    const char *name = name_from(dialog, label);
    struct text entry = {0};
    text_append(&entry, "{ ");
    entry_add_text(&entry, "name", name);
    entry_add_text(&entry, "label", strcmp(name, label) != 0 ? label : NULL);
    text_append(&entry, "publish = \"change\";\n    ");
    entry_add_port(&entry, instrument->port);
    entry.length--; /* The space at the end of the line. */
    text_printf(&entry, "\n    %s}", instrument->keys);

    struct text changed = draft_copy(draft);
    edit_append_item(&changed, "devices", entry.chars);
    text_free(&entry);
    return draft_adopt(draft, &changed);
}

static bool name_device(struct dialog *dialog, struct draft *draft, const char *given,
                        const struct chosen_instrument *instrument) {
    const char *suggestion = draft_unused_name(draft, name_from(dialog, instrument->kind));
    for (;;) {
        const char *label = given ? given : dialog_ask(dialog, "\nName of the device", suggestion);
        if (add_device(dialog, draft, label, instrument)) {
            return true;
        }
        if (dialog->unattended) {
            return false;
        }
        given = NULL;
    }
}

static bool set_site(struct draft *draft, const char *site) {
    struct text value = {0};
    literal_append_text(&value, site);
    struct text changed = draft_copy(draft);
    edit_replace_value(&changed, "site", value.chars);
    text_free(&value);
    return draft_adopt(draft, &changed);
}

static void ask_for_site(struct dialog *dialog, struct draft *draft) {
    if (!dialog->unattended) {
        puts("\nTopics begin with ninepin/SITE/. Each agent on a broker needs a site of its own.");
    }
    const char *site;
    do {
        site = dialog_ask(dialog, "Name of the site", draft->config->site);
    } while (strcmp(site, draft->config->site) != 0 && !set_site(draft, site));
}

/* ---- The steps in order --------------------------------------------------------------------- */

static bool complete_and_save(const struct setup_request *request, struct dialog *dialog,
                              struct draft *draft) {
    bool needs_site = is_first_device(draft) && !request->site;
    bool needs_broker = lacks_broker(draft);
    struct chosen_instrument instrument;
    if (!instrument_choose(&request->instrument, dialog, draft, &instrument) ||
        !name_device(dialog, draft, request->name, &instrument)) {
        return false;
    }
    if (needs_site) {
        ask_for_site(dialog, draft);
    }
    struct text text = draft_copy(draft);
    bool saved = (!needs_broker || broker_add(&request->broker, dialog, draft, &text)) &&
                 draft_save(draft, &text);
    text_free(&text);
    return saved;
}

static enum setup_outcome run_steps(const struct setup_request *request, struct dialog *dialog,
                                    struct draft *draft) {
    if (!draft_open(draft, request->path) || !is_possible(request, draft) ||
        (request->site && is_first_device(draft) && !set_site(draft, request->site))) {
        return SETUP_BAD_REQUEST;
    }
    if (!complete_and_save(request, dialog, draft)) {
        dialog_complain("nothing was saved");
        return SETUP_FAILED;
    }
    printf("\nSaved %s\n", request->path);
    if (draft->password) {
        printf("The password is in %s beside it.\n", draft->password_name);
    }
    bool first_device = draft->config->device_count == 1;
    return service_check_and_start(dialog, request->path, first_device) ? SETUP_DONE : SETUP_FAILED;
}

enum setup_outcome setup_run(const struct setup_request *request) {
    setvbuf(stdout, NULL, _IOLBF, 0); /* In a log too, it keeps its order with stderr. */
    struct dialog dialog = {.unattended = request->unattended};
    struct draft draft;
    enum setup_outcome outcome = run_steps(request, &dialog, &draft);
    draft_free(&draft);
    arena_free(&dialog.texts);
    return outcome;
}
