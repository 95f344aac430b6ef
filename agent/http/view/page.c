#include "agent/http/view/page.h"

#include "agent/http/view/card.h"
#include "agent/http/view/html.h"
#include "agent/http/view/trouble.h"
#include "agent/system/clock.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_BUSES_SHOWN = 6, MAX_TROUBLES_SHOWN = 12 };

static size_t count_online(const struct diagnostics *diagnostics) {
    const struct diagnostics_list *devices = &diagnostics->sections[OF_DEVICES];
    size_t count = 0;
    for (size_t i = 0; i < devices->count; i++) {
        count += span_is_true(json_member(devices->entries[i].figures, "online"));
    }
    return count;
}

/* ---- The top -------------------------------------------------------------------------------- */

/* The devices that have trouble of one kind. */
struct troubled {
    size_t count;
    struct text items;
};

struct overview {
    const char *unwell; /* What is wrong with the agent itself, or NULL. */
    struct troubled alarms, offline;
};

static void list_trouble(struct overview *overview, const struct device_status *status,
                         struct span health, size_t its_page, size_t this_page) {
    struct text words = {0};
    enum trouble trouble = trouble_render(status, health, &words);
    struct troubled *list = trouble == TROUBLE_ALARM ? &overview->alarms : &overview->offline;
    if (trouble != TROUBLE_NONE && list->count++ < MAX_TROUBLES_SHOWN) {
        text_append(&list->items, "<li><a href=\"");
        if (its_page != this_page) {
            text_printf(&list->items, "?page=%zu", its_page);
        }
        text_printf(&list->items, "#device-%s\">", status->name);
        html_text(&list->items, status->schema->label);
        text_printf(&list->items, "</a><p>%s</p></li>", words.chars);
    }
    text_free(&words);
}

static void find_trouble(struct overview *overview, struct site_status *site,
                         const struct diagnostics *diagnostics, size_t this_page) {
    for (size_t i = 0; i < site_status_device_count(site); i++) {
        struct device_status status = site_status_device(site, i, false);
        list_trouble(overview, &status, diagnostics_of_device(diagnostics, status.name),
                     i / DEVICES_PER_PAGE + 1, this_page);
        device_status_free(&status);
    }
}

static enum tone write_headline(const struct overview *overview,
                                const struct diagnostics *diagnostics, struct text *headline) {
    size_t absent = diagnostics->sections[OF_DEVICES].count - count_online(diagnostics);
    if (overview->alarms.count > 0) {
        text_printf(headline, "Alarm on %zu device%s", overview->alarms.count,
                    overview->alarms.count == 1 ? "" : "s");
    } else if (overview->unwell) {
        text_append(headline, "Needs attention");
    } else if (absent > 0) {
        text_printf(headline, "%zu device%s offline", absent, absent == 1 ? "" : "s");
        return TONE_NOTICE;
    } else {
        text_append(headline, "All online");
        return TONE_GOOD;
    }
    return TONE_BAD;
}

/* Trouble is in the title too, for a tab in the background. */
static void append_head(struct text *html, const char *site, enum tone tone, const char *headline) {
    text_printf(html,
                "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
                "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">"
                "<meta name=\"color-scheme\" content=\"light dark\"><title>%s%s%s · Ninepin"
                "</title>"
                "<link rel=\"icon\" href=\"icon.svg\"><link rel=\"stylesheet\" href=\"style.css\">"
                "<script src=\"refresh.js\" defer></script></head>\n<body>"
                "<p id=\"stale\" role=\"alert\" hidden>The agent does not answer. "
                "What you see is out of date.</p>\n",
                tone == TONE_GOOD ? "" : headline, tone == TONE_GOOD ? "" : " · ", site);
}

static void append_banner(struct text *html, const char *site,
                          const struct diagnostics *diagnostics, enum tone tone,
                          const char *headline) {
    text_printf(html, "<header class=\"top\"><img src=\"icon.svg\" alt=\"\"><div><h1>%s</h1>",
                site);
    text_append(html, "<p>Ninepin " NINEPIN_VERSION " · up ");
    html_duration(html, (int64_t)diagnostics_number(
                            diagnostics->sections[OF_AGENT].entries->figures, "uptime"));
    text_append(html, "</p></div>");
    html_badge(html, tone, headline);
    text_append(html, "</header>\n");
}

static void append_troubled(struct text *html, const struct troubled *list, const char *kind) {
    text_append(html, text_string(&list->items));
    if (list->count > MAX_TROUBLES_SHOWN) {
        text_printf(html, "<li>%zu more %s</li>", list->count - MAX_TROUBLES_SHOWN, kind);
    }
}

static void append_troubles(struct text *html, const struct overview *overview) {
    text_append(html, "<ol id=\"troubles\" aria-label=\"Trouble\">");
    append_troubled(html, &overview->alarms, "with an alarm");
    if (overview->unwell) {
        text_append(html, "<li><b>Ninepin</b>");
        html_element(html, "p", NULL, overview->unwell);
        text_append(html, "</li>");
    }
    append_troubled(html, &overview->offline, "offline");
    text_append(html, "</ol>\n");
}

/* ---- The agent ------------------------------------------------------------------------------ */

static void append_fault(struct text *html, struct span figures) {
    char *fault = span_string(json_member(figures, "fault"));
    if (fault) {
        html_element(html, "p", "fault", fault);
    }
    free(fault);
}

static void append_brokers(struct text *html, const struct diagnostics_list *brokers) {
    text_append(html, "<section class=\"card\" id=\"brokers\"><h2>Brokers</h2>");
    for (size_t i = 0; i < brokers->count; i++) {
        struct span broker = brokers->entries[i].figures;
        bool connected = span_is_true(json_member(broker, "connected"));
        text_append(html, "<p class=\"entry\">");
        html_element(html, "span", NULL, brokers->entries[i].name);
        html_badge(html, connected ? TONE_GOOD : TONE_BAD, connected ? "connected" : "away");
        text_append(html, "</p>");
        append_fault(html, broker);
        text_append(html, "<dl class=\"figures\">");
        html_figure(html, "Delivered", json_member(broker, "delivered"), "");
        html_figure(html, "Waiting", json_member(broker, "waiting"), "");
        html_figure(html, "Connects", json_member(broker, "connects"), "");
        text_append(html, "</dl>");
    }
    text_append(html, "</section>");
}

static void append_outbox(struct text *html, struct span outbox) {
    text_printf(html,
                "<section class=\"card\" id=\"outbox\"><h2>Outbox</h2>"
                "<p class=\"value\">%.0f <small>waiting</small></p>",
                diagnostics_number(outbox, "depth"));
    append_fault(html, outbox);
    text_append(html, "<dl class=\"figures\">");
    html_figure(html, "Dropped", json_member(outbox, "dropped"), "");
    if (span_is_number(json_member(outbox, "bytes"))) {
        text_printf(html, "<div><dt>On disk</dt><dd>%.1f MB</dd></div>",
                    diagnostics_number(outbox, "bytes") / (1024 * 1024));
    }
    text_append(html, "</dl></section>");
}

static void append_bus(struct text *html, const struct diagnostics_entry *bus) {
    const char *slash = strrchr(bus->name, '/');
    text_append(html, "<p class=\"entry\" title=\"");
    html_text(html, bus->name);
    text_append(html, "\">");
    html_element(html, "code", NULL, slash ? slash + 1 : bus->name);
    if (span_is_true(json_member(bus->figures, "open"))) {
        double load = diagnostics_number(bus->figures, "load");
        text_printf(html, "<span class=\"load\"><meter value=\"%.2f\"></meter>%.0f%%</span>", load,
                    load * 100);
    } else {
        html_badge(html, TONE_BAD, "closed");
    }
    text_append(html, "</p>");
}

static void append_buses(struct text *html, const struct diagnostics_list *buses) {
    text_append(html, "<section class=\"card\" id=\"buses\"><h2>Bus load</h2>");
    for (size_t i = 0; i < buses->count; i++) {
        if (i == MAX_BUSES_SHOWN) {
            text_append(html, "<details id=\"more.buses\"><summary>More</summary>");
        }
        append_bus(html, &buses->entries[i]);
    }
    text_append(html, buses->count > MAX_BUSES_SHOWN ? "</details></section>" : "</section>");
}

/* ---- Devices -------------------------------------------------------------------------------- */

static size_t count_pages(const struct site_status *site) {
    return (site_status_device_count(site) + DEVICES_PER_PAGE - 1) / DEVICES_PER_PAGE;
}

static void append_pager(struct text *html, size_t number, size_t pages) {
    text_append(html, "<nav aria-label=\"Pages of devices\">");
    for (size_t i = 1; i <= pages; i++) {
        text_printf(html, "<a href=\"?page=%zu\"%s>%zu</a>", i,
                    i == number ? " aria-current=\"page\"" : "", i);
    }
    text_append(html, "</nav>");
}

static void append_devices(struct text *html, struct site_status *site,
                           const struct diagnostics *diagnostics, size_t number) {
    size_t count = site_status_device_count(site);
    size_t pages = count_pages(site);
    text_printf(html, "<h2>Devices <small>%zu of %zu online</small></h2>",
                count_online(diagnostics), count);
    if (pages > 1) {
        append_pager(html, number, pages);
    }
    text_append(html, "<div class=\"devices\">\n");
    for (size_t i = (number - 1) * DEVICES_PER_PAGE; i < count && i < number * DEVICES_PER_PAGE;
         i++) {
        struct device_status status = site_status_device(site, i, true);
        card_render(&status, diagnostics_of_device(diagnostics, status.name), html);
        device_status_free(&status);
    }
    text_append(html, "</div>");
}

/* ---- Journals ------------------------------------------------------------------------------- */

static void append_entry(struct text *html, const struct journal_entry *entry) {
    time_t seconds = (time_t)(unix_ms_at(entry->monotonic_us) / 1000);
    bool recent = monotonic_us() - entry->monotonic_us < SECOND_US * 3600 * 12;
    struct tm local = {0};
    localtime_r(&seconds, &local);
    char moment[48];
    char clock[16];
    strftime(moment, sizeof moment, "%Y-%m-%d %H:%M:%S %Z", &local);
    strftime(clock, sizeof clock, recent ? "%H:%M:%S" : "%b %e", &local);
    text_append(html, "<li><time title=\"");
    html_text(html, moment);
    text_printf(html, "\">%s</time><p>", clock);
    html_element(html, "b", NULL, entry->device);
    html_badge(html, entry->tone, entry->headline);
    html_element(html, "span", "details", entry->details);
    text_append(html, "</p></li>");
}

static void append_journal(struct text *html, struct site_status *site, enum journal_kind kind,
                           const char *subject) {
    struct journal *journal = xcalloc(1, sizeof *journal);
    site_status_journal(site, kind, journal);
    text_printf(html, "<section class=\"card\" id=\"%s\"><h2>Recent %s</h2><ol>", subject, subject);
    for (size_t age = 0; journal_at(journal, age); age++) {
        append_entry(html, journal_at(journal, age));
    }
    text_printf(html, "</ol>%s</section>",
                journal->total > 0 ? "" : "<p class=\"unknown\">None since the start.</p>");
    free(journal);
}

static void append_top(struct text *html, struct site_status *site,
                       const struct diagnostics *diagnostics, const char *unwell, size_t number) {
    struct overview overview = {.unwell = unwell};
    struct text headline = {0};
    find_trouble(&overview, site, diagnostics, number);
    enum tone tone = write_headline(&overview, diagnostics, &headline);
    append_head(html, site_status_name(site), tone, headline.chars);
    text_append(html, "<main>");
    append_banner(html, site_status_name(site), diagnostics, tone, headline.chars);
    append_troubles(html, &overview);
    text_free(&headline);
    text_free(&overview.alarms.items);
    text_free(&overview.offline.items);
}

void page_render(struct site_status *site, const struct diagnostics *diagnostics,
                 const char *unwell, size_t number, struct text *html) {
    number = number >= 1 && number <= count_pages(site) ? number : 1;
    append_top(html, site, diagnostics, unwell, number);
    text_append(html, "<div class=\"summary\">");
    append_brokers(html, &diagnostics->sections[OF_BROKERS]);
    append_outbox(html, diagnostics->sections[OF_OUTBOX].entries->figures);
    append_buses(html, &diagnostics->sections[OF_BUSES]);
    text_append(html, "</div>\n");
    append_devices(html, site, diagnostics, number);
    text_append(html, "<div class=\"journals\">");
    append_journal(html, site, JOURNAL_EVENTS, "events");
    append_journal(html, site, JOURNAL_COMMANDS, "commands");
    text_append(html, "</div></main>\n<footer>Read-only · <a href=\"metrics\">metrics</a> · "
                      "<a href=\"healthz\">health</a></footer></body></html>\n");
}
