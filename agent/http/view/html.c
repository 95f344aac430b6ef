#include "agent/http/view/html.h"

#include "core/base/utf8.h"

#include <inttypes.h>
#include <string.h>

void html_text(struct text *html, const char *text) {
    struct text utf8 = {0};
    utf8_append(&utf8, text ? text : "");
    for (const char *at = text_string(&utf8); *at; at++) {
        if (strchr("<>&\"'", *at)) {
            text_printf(html, "&#%d;", *at);
        } else {
            text_append_bytes(html, (unsigned char)*at < ' ' ? " " : at, 1);
        }
    }
    text_free(&utf8);
}

void html_element(struct text *html, const char *tag, const char *style, const char *text) {
    if (style) {
        text_printf(html, "<%s class=\"%s\">", tag, style);
    } else {
        text_printf(html, "<%s>", tag);
    }
    html_text(html, text);
    text_printf(html, "</%s>", tag);
}

void html_badge(struct text *html, enum tone tone, const char *text) {
    static const char *const styles[] = {[TONE_GOOD] = "badge good",
                                         [TONE_NOTICE] = "badge notice",
                                         [TONE_BAD] = "badge bad",
                                         [TONE_QUIET] = "badge"};
    html_element(html, "span", styles[tone], text);
}

void html_duration(struct text *html, int64_t seconds) {
    int64_t minutes = seconds / 60;
    int64_t hours = minutes / 60;
    if (seconds < 120) {
        text_printf(html, "%" PRId64 " s", seconds > 0 ? seconds : 0);
    } else if (minutes < 120) {
        text_printf(html, "%" PRId64 " min", minutes);
    } else if (hours < 48) {
        text_printf(html, "%" PRId64 " h %" PRId64 " min", hours, minutes % 60);
    } else {
        text_printf(html, "%" PRId64 " d %" PRId64 " h", hours / 24, hours % 24);
    }
}

void html_figure(struct text *html, const char *term, struct span number, const char *unit) {
    if (span_is_number(number)) {
        text_printf(html, "<div><dt>%s</dt><dd>%.*s%s</dd></div>", term, (int)number.length,
                    number.start, unit);
    }
}
